"""The analysis of a curve. Its indices are aggregated along the axis, weighted by the variance, and given along it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning
from gsa_engine.design.batch import DesignTarget
from gsa_engine.diagnostics import changed_version
from gsa_engine.diagnostics.curves import curve_warnings
from gsa_engine.diagnostics.fit_quality import explains_nothing, fit_warnings
from gsa_engine.fitting.curve import CurveModel
from gsa_engine.integration.integrand import Integrand, PosteriorIntegrands, when_needed
from gsa_engine.integration.rare.sampling import resampled
from gsa_engine.measures.sampled_indices import SampledIndices
from gsa_engine.methods.curve.look_ahead import CurveDesign
from gsa_engine.posterior import Draws, IndexEstimates, VarianceComponent
from gsa_engine.sensitivity.coverage import Coverage
from gsa_engine.sensitivity.output import OutputAnalysis

# These trade time for digits. A curve costs far more to evaluate than a number, and most of all at its anchors.
_DRAWS = 32
_EFFORT, _EFFORT_WITH_ANCHORS, _EFFORT_OF_DRAWS = 0.5, 0.125, 0.5
_LEAST_POINTS, _POINTS_OF_DRAWS = 2048, 512
_MEASURED_POINTS = 32  # of the axis, over which a measure, and the spread of an aggregated index, are averaged
_CURVES_FOR_MOMENTS = 4096
_LARGEST = float(np.finfo(float).max)


class CurveAnalysis(OutputAnalysis):
    """Arrays along the axis have the points at which the curve varies, unless they say otherwise."""

    model: CurveModel
    most_aimed_at: ClassVar[int] = 24

    def __init__(self, coverage: Coverage, model: CurveModel, rests_on: Sequence[OutputAnalysis] = ()) -> None:
        super().__init__(coverage, model)

    def integrands(self) -> PosteriorIntegrands:
        surrogate, (points, weights) = self.model.surrogate, self._measured_points
        mean = Integrand(
            functions=surrogate.draws(0),
            distribution=self.space.distribution,
            metric=surrogate.skeleton.gram,
            effort=_EFFORT,
            least_points=_LEAST_POINTS,
        )
        draws = replace(self._draws(points), metric=np.diag(weights / self._moments[1][points]))
        if surrogate.samples_quickly:
            return PosteriorIntegrands(mean, draws)
        kernels = replace(mean, functions=surrogate.draws(0, anchors=False))
        return PosteriorIntegrands(
            replace(mean, effort=_EFFORT_WITH_ANCHORS, least_points=_LEAST_POINTS // 4), draws, kernels
        )

    def integrands_of_measures(self) -> tuple[PosteriorIntegrands, Vector]:
        points, weights = self._measured_points

        def integrand(draws: Draws) -> Integrand:
            return Integrand(
                functions=lambda X: self.model.size * draws(X), distribution=self.space.distribution, effort=_EFFORT / 2
            )

        mean = self.model.surrogate.draws(0, points)
        return PosteriorIntegrands(integrand(mean), integrand(self._draws(points).functions)), weights

    @cached_property
    def _measured_points(self) -> tuple[Vector, Vector]:
        """Up to a few dozen points of the axis, picked in proportion to their variance, and their weights."""
        points, weights = np.arange(len(self._moments[1])), self._moments[1]
        if len(points) > _MEASURED_POINTS:
            points, weights = np.unique(resampled(weights, _MEASURED_POINTS), return_counts=True)
        return points, weights / weights.sum()

    def _draws(self, points: Vector | None) -> Integrand:
        """At these points of the axis, or the skeleton's. The anchors would hardly change their spread."""
        return Integrand(
            functions=when_needed(lambda: self.model.surrogate.draws(_DRAWS, points, anchors=False)),
            distribution=self.space.distribution,
            effort=_EFFORT_OF_DRAWS,
            least_points=_POINTS_OF_DRAWS // (4 if self.rough else 1),
        )

    @cached_property
    def _sampled_along(self) -> SampledIndices:
        return self._sampled_sobol.with_draws(self._draws(None))

    @property
    def samples_indices(self) -> bool:
        return not self.model.paired

    def closed_form(self, components: Sequence[VarianceComponent]) -> IndexEstimates | None:
        return self.model.paired.aggregated(components) if self.model.paired else None

    def can_estimate(self, component: VarianceComponent) -> bool:
        return not self.model.paired or self.model.paired.can_estimate(component)

    def along(self, component: VarianceComponent) -> IndexEstimates:
        """One of `components`, with a row for each point."""
        if not self.is_uncertain(component):
            return IndexEstimates.exact(np.full(len(self._missing), float(bool(component.inputs))))
        if self.model.paired:
            return self.model.paired.along(component).bounded(self._margins)
        skeleton = self.model.surrogate.skeleton
        # The variance that the skeleton drops may be any input's.
        dropped = np.minimum(skeleton.dropped / np.maximum(self._moments[1], 1e-300), 1)
        return self._sampled_along.along(component, skeleton.loadings).with_error(dropped / 2).bounded(self._margins)

    @cached_property
    def coordinates(self) -> Matrix:
        """The posterior mean at points that follow the inputs' distribution (points, coordinates)."""
        X = self.space.dependence.sample[: _CURVES_FOR_MOMENTS // (4 if self.rough else 1)]
        return np.asarray(self.model.surrogate.draws(0)(X)[0])

    def moments(self) -> tuple[Vector, Vector]:
        """The mean and the variance at every point of the axis; NaN where too few runs have a value."""
        (mean, variance), size, points = self.model.results.at_rest(), self.model.size, self.model.results.points
        mean[points] = size * self._moments[0]
        with np.errstate(over="ignore"):
            variance[points] = np.minimum(self._moments[1] * size * size, _LARGEST)
        return mean, variance

    @property
    def noise_share(self) -> float:
        """The share of the variance that looks random."""
        noise = 0.0 if self.model.paired else self.model.surrogate.predictor.errors.noise.sum()
        return float(noise / (noise + self._moments[1].sum()))

    @cached_property
    def margin(self) -> float:
        return self._margin(self._q2, float(np.average(self._missing**2, weights=self._moments[1])))

    @cached_property
    def figures(self) -> Json:
        """The mean and the variance are averaged along the axis."""
        known = self.model.results.known
        mean, variance = (min(float(np.sum(line[known] / known.sum())), _LARGEST) for line in self.moments())
        return {"mean": mean, "variance": variance, "q2": self._q2, "noise": self.noise_share}

    @cached_property
    def warnings(self) -> list[FitWarning]:
        results, versions = self.model.results, self.coverage.runs.versions
        misfit = fit_warnings(self._q2, self.noise_share, len(results.ids), stochastic=self.study.stochastic)
        if versions.of_run:
            data = results.scaled(self.model.size)
            misfit = changed_version.checked(versions, misfit, results.ids, data.runs, data.Y, data.method)
        return [
            *misfit,
            *curve_warnings(results.output.axis, results.ids, results.values, results.encoded, results.points),
            *(self.model.paired.warnings() if self.model.paired else ()),
        ]

    def design_target(self) -> DesignTarget | None:
        if self.model.paired or not (components := self.aimed_at()):
            return None
        return CurveDesign(self.model.surrogate, self.space.distribution, components).look_aheads

    @cached_property
    def _moments(self) -> tuple[Vector, Vector]:
        """On the model's scale."""
        if self.model.paired:
            return self.model.paired.mean, self.model.paired.variance
        skeleton, covariance = self.model.surrogate.skeleton, np.atleast_2d(np.cov(self.coordinates.T, ddof=0))
        variance = (covariance @ skeleton.loadings * skeleton.loadings).sum(axis=0)
        return skeleton.offset + self.coordinates.mean(axis=0) @ skeleton.loadings, np.maximum(variance, 1e-300)

    @property
    def _q2(self) -> float | None:
        return self.model.q2[0] if self.model.q2 else None

    @cached_property
    def _missing(self) -> Vector:
        return np.asarray(np.isnan(self.model.results.values).mean(axis=0)[self.model.results.points])

    @cached_property
    def _margins(self) -> Matrix:
        q2 = self.model.q2[1].tolist() if self.model.q2 else [None] * len(self._missing)
        return np.array(list(map(self._margin, q2, (self._missing**2).tolist())))[:, None]

    def _margin(self, q2: float | None, squared_share_missing: float) -> float:
        """Where runs have no value the model extrapolates. Heuristic: a few gaps are bridged well, and many are not."""
        found_nothing = q2 is not None and explains_nothing(q2, len(self.model.results.ids))
        return 1.0 if found_nothing else max(self.unseen.margin_with_failures, squared_share_missing)
