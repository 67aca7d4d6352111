"""The one path from an output's posterior to its indices and measures, whatever kind of output it is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gsa_engine.core.arrays import Json, Mask, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning
from gsa_engine.design.batch import DesignTarget
from gsa_engine.fitting.protocol import OutputModel
from gsa_engine.integration.integrand import PosteriorIntegrands
from gsa_engine.measures import MEASURES, Measure
from gsa_engine.measures.constraints import enforce_sobol_constraints, summing_to_one
from gsa_engine.measures.protocol import sample_measure
from gsa_engine.measures.sampled_indices import PosteriorSample, SampledIndices, draw_indices, sample_indices, settled
from gsa_engine.posterior import IndexEstimates, VarianceComponent
from gsa_engine.sensitivity.catalog import (
    NOISE_SHARE,
    IndexKey,
    NamedEstimates,
    component_targets,
    input_and_group_components,
    pair_components,
)
from gsa_engine.sensitivity.coverage import Coverage, Unseen

# The property of `OutputAnalysis` that holds each section of a reply.
_REPORTED = {
    "first": "sobol",
    "total": "sobol",
    "groups": "sobol",
    "second": "pairs",
    "shapley": "shapley",
    "fixing": "fixing",
}
# Over √rows: a heuristic for the bias of smoothing a curved sample of the inputs. It fades out below a small index.
_SMOOTHING_ERROR, _SMALL_INDEX = 0.4, 0.05
# Heuristic, set on the tuning simulators. Cross-validation sizes the draws for the fitted distribution as a whole, and
# in a part of it they may be too narrow.
_WHAT_IF_STRETCH = 1.3
_ROUGH_ERROR = 0.003  # no smaller error of integration is aimed at, unless the study's precision needs it
_ROUGH_EFFORT = 1 / 8  # the share of a measure's usual points


class OutputAnalysis:
    """A kind of output says how its posterior is integrated, and may have closed forms. All else follows here."""

    most_aimed_at: ClassVar[int] = 100  # the design aims at so many of the least certain indices

    def __init__(self, coverage: Coverage, model: OutputModel) -> None:
        self.coverage, self.model, self.study, self.space = coverage, model, coverage.study, coverage.space

    @property
    def unseen(self) -> Unseen:
        return self.coverage.unseen(self.model.results.has_value)

    @property
    def rough(self) -> bool:
        """See `Analysis.rough`."""
        return self.coverage.rough

    # What each kind of output defines.

    def integrands(self) -> PosteriorIntegrands:
        """Its posterior, with coordinates over which a variance is summed. May raise Unsupported."""
        raise NotImplementedError

    def integrands_of_measures(self) -> tuple[PosteriorIntegrands, Vector]:
        """Its posterior in its own unit, with coordinates over which a measure is averaged, and their weights."""
        raise NotImplementedError

    def closed_form(self, components: Sequence[VarianceComponent]) -> IndexEstimates | None:
        """A fast path: these indices, if they need no sampling."""
        return None

    @property
    def samples_indices(self) -> bool:
        """Whether it has no `closed_form`."""
        return True

    def can_estimate(self, component: VarianceComponent) -> bool:
        return True

    @property
    def margin(self) -> float:
        """What every interval is widened by, as a share of its measure's range, for what no posterior can know."""
        raise NotImplementedError

    @property
    def figures(self) -> Json:
        """What stands beside the indices in a reply, such as the mean, the variance and Q²."""
        raise NotImplementedError

    @property
    def warnings(self) -> list[FitWarning]:
        """The reasons to distrust this output's fit in particular."""
        raise NotImplementedError

    def noise_share_estimates(self) -> IndexEstimates:
        """The figure `noise`, with the standard error of 1 − R² in a normal sample."""
        share, runs = np.array([self.figures["noise"]]), len(self.model.results.ids)
        return IndexEstimates.exact(share).with_error(2 * share * np.sqrt((1 - share + 1 / runs) / runs))

    def design_target(self) -> DesignTarget | None:
        """What runs at common candidates would teach about its target indices; None if it cannot say."""
        return None

    @property
    def has_surrogate(self) -> bool:
        return self.study.method.builds_surrogate

    # The indices.

    @cached_property
    def indices(self) -> NamedEstimates:
        """All that the study reports."""
        return NamedEstimates.joined(self.reported())

    def reported(self) -> list[NamedEstimates]:
        """The parts of `indices`."""
        parts = [
            self.sobol,
            *([self.pairs] if self.reports_pairs else []),
            *([self.shapley] if self._reports_shapley else []),
        ]
        if self.study.stochastic:
            parts.append(NamedEstimates([NOISE_SHARE], self.noise_share_estimates().bounded()))
        return parts if self.coverage.independent else [*parts, self.fixing]

    @cached_property
    def fixing(self) -> NamedEstimates:
        return self._sampled_measure("fixing")

    @cached_property
    def targets(self) -> NamedEstimates:
        """Those that the study aims at. No others are worked out for them."""
        parts = dict.fromkeys(_REPORTED[target] for target in self.study.targets if target in _REPORTED)
        return NamedEstimates.joined([getattr(self, part) for part in parts]).of_sections(self.study.targets)

    @cached_property
    def sobol(self) -> NamedEstimates:
        """The first-order and total indices of every input, then those of the groups."""
        found, inputs = self.estimates(list(self.components.values())), len(self.space.names)
        if self.coverage.independent and self.has_surrogate:
            first, total = np.split(found.estimate[: 2 * inputs], 2)
            estimate = np.r_[enforce_sobol_constraints(first, total), found.estimate[inputs:]]
            found = replace(found, estimate=estimate).bounded()
        return NamedEstimates(list(self.components), found)

    @cached_property
    def pairs(self) -> NamedEstimates:
        return NamedEstimates(list(self._pair_components), self.estimates(list(self._pair_components.values())))

    @cached_property
    def shapley(self) -> NamedEstimates:
        """Of every input, then of every group: the mean of the reported indices, plus the sampled remainder."""
        names, groups = self.space.names, self.study.groups
        sets = np.array(
            [[name in members for name in self.space.varying_names] for members in (*zip(names), *groups.values())]
        )
        sampled = self._sampled_sobol if self._reports_shapley else sample_indices(self.integrands(), [], shapley=True)
        found, remainder = sampled.shapley(sets)
        first, total = self.sobol.estimates.estimate[: 2 * len(names)].reshape(2, -1)[:, self.space.varying]
        effects = (first + total) / 2 + remainder
        effects = summing_to_one(np.clip(effects, first, total) if self.coverage.independent else effects)
        error = sets @ (self._error_of_sample(first, np.False_) + self._error_of_sample(total, np.True_)) / 2
        estimates = (
            found.intervals()
            .moved_to(sets @ effects)
            .stretched(self._stretch)
            .with_error(error)
            .bounded(self.margin * np.any(sets, axis=1, keepdims=True))
        )
        keys: list[IndexKey] = [("shapley", name) for name in names]
        keys += [("groups", group, "shapley") for group in groups]
        return NamedEstimates(keys, estimates)

    def estimates(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        """Any indices, widened by the margin. That of no input is exactly 0, and that of all exactly 1."""
        exact = IndexEstimates.exact(np.array([float(part.is_whole(len(self.space.marginals))) for part in components]))
        rows = [row for row, part in enumerate(components) if self.is_uncertain(part)]
        if not (parts := [components[row] for row in rows]):
            return exact
        if (found := self.closed_form(parts)) is None:
            sample, totals = self.sample(parts), np.array([part.shared_with_others for part in parts])
            found = (
                sample.intervals().stretched(self._stretch).with_error(self._error_of_sample(sample.estimate, totals))
            )
        return exact.with_rows(rows, found.bounded(self.margin))

    def index(self, component: VarianceComponent) -> IndexEstimates:
        """One index, exactly as it stands among `indices` if it is there."""
        if component in (reported := list(self.components.values())):
            return self.sobol.estimates.rows([reported.index(component)])
        return self.estimates([component])

    def sample(self, components: Sequence[VarianceComponent], *, spread_only: bool = False) -> PosteriorSample:
        """These indices in the posterior's draws. Those of the inputs and the groups come from one sample.

        With `spread_only`, which is all that a design needs, their error of integration is large and not given.
        """
        if set(components) <= set(self.components.values()):
            return (self._drawn_sobol if spread_only else self._sampled_sobol).indices(components)
        drawn = draw_indices(integrands := self.integrands(), components)
        return (drawn if spread_only else settled(drawn, integrands, self._rough_error)).indices(components)

    @cached_property
    def summed_variance(self) -> float:
        """Of its target indices, as squared half-widths: its weight in a design for several outputs."""
        if self.samples_indices and (parts := [part for part in self.aimed_at() if self.is_uncertain(part)]):
            found = self.sample(parts, spread_only=True).intervals().bounded(self.margin)
        else:
            found = self.targets.estimates
        return max(float(np.sum(found.half_widths() ** 2)), 1e-100)

    def measure(self, kind: str) -> NamedEstimates:
        """One of `MEASURES`, for every input. The estimate is NaN where it is not defined."""
        if kind in _REPORTED:
            reported: NamedEstimates = getattr(self, _REPORTED[kind])
            return reported.of_sections([kind])
        return self._sampled_measure(kind)

    def _sampled_measure(self, kind: str) -> NamedEstimates:
        measure, names = MEASURES[kind], self.space.names
        sample = self.sample_measure(measure)
        known = np.nan_to_num(sample.estimate)
        scale = max(float(np.abs(known).max()), self.range_of(measure))
        intervals = replace(sample, estimate=known).intervals()
        found = IndexEstimates(known, np.nan_to_num(intervals.lower), np.nan_to_num(intervals.upper, nan=scale))
        found = found.bounded(self.margin * scale, measure.bounds)
        if measure.has_unit:  # and only such a measure may be undefined for an input
            found = replace(found, estimate=np.where(np.isnan(sample.estimate), np.nan, found.estimate))
        every = IndexEstimates.exact(np.zeros(len(names))).with_rows(self.space.varying, found)
        return NamedEstimates([(kind, name) for name in names], every)

    def sample_measure(self, measure: Measure) -> PosteriorSample:
        return sample_measure(measure, *self.integrands_of_measures(), _ROUGH_EFFORT if self.rough else 1)

    def range_of(self, measure: Measure) -> float:
        """How large the measure may be where nothing is known, if that is more than its largest estimate."""
        return 0.0 if measure.has_unit else 1.0

    def aimed_at(self) -> list[VarianceComponent]:
        """The components at which the design aims."""
        targets = component_targets(self.study)
        named = self.components | (self._pair_components if "second" in targets else {})
        keys = [key for key in named if key[0] in targets]
        if len(keys) > self.most_aimed_at:
            known = NamedEstimates.joined([self.sobol, self.pairs] if "second" in targets else [self.sobol])
            widths = dict(zip(known.keys, known.estimates.half_widths().tolist(), strict=True))
            widest = set(sorted(keys, key=lambda key: -widths.get(key, 0))[: self.most_aimed_at])
            keys = [key for key in keys if key in widest]
        return [named[key] for key in keys]

    def is_uncertain(self, component: VarianceComponent) -> bool:
        return bool(component.inputs) and not component.is_whole(len(self.space.marginals))

    @cached_property
    def components(self) -> dict[IndexKey, VarianceComponent]:
        """Those of `sobol`."""
        listed = input_and_group_components(self.study, self.space)
        return {key: component for key, component in listed.items() if self.can_estimate(component)}

    @property
    def most_paired(self) -> int:
        """The leading inputs among which second-order indices are given. Without a closed form, each costs a sample."""
        return 6

    @property
    def reports_pairs(self) -> bool:
        return "second" in self.study.targets

    @property
    def _reports_shapley(self) -> bool:
        return not self.coverage.independent or "shapley" in self.study.targets

    @cached_property
    def _pair_components(self) -> dict[IndexKey, VarianceComponent]:
        leading = np.arange(len(self.space.varying))
        if len(leading) > self.most_paired:
            totals = self.sobol.of_sections(["total"]).estimates.estimate[self.space.varying]
            leading = np.sort(np.argsort(-totals, kind="stable")[: self.most_paired])
        return {key: pair for key, pair in pair_components(self.space, leading).items() if self.can_estimate(pair)}

    @cached_property
    def _drawn_sobol(self) -> SampledIndices:
        components = [component for component in self.components.values() if component.inputs]
        return draw_indices(self.integrands(), components, shapley=self._reports_shapley)

    @cached_property
    def _sampled_sobol(self) -> SampledIndices:
        return settled(self._drawn_sobol, self.integrands(), self._rough_error)

    @property
    def _rough_error(self) -> float | None:
        return min(_ROUGH_ERROR, (self.study.stop_precision or 1) / 8) if self.rough else None

    @property
    def _stretch(self) -> float:
        return 1.0 if self.coverage.as_fitted else _WHAT_IF_STRETCH

    def _error_of_sample(self, indices: Vector, totals: Mask | np.bool_) -> Vector:
        """Their standard error if the inputs' distribution is estimated from rows: that of a normal sample's R²."""
        explained = np.clip(np.where(totals, 1 - indices, indices), 0, 1)
        smoothing = _SMOOTHING_ERROR**2 * np.clip(indices / _SMALL_INDEX, 0, 1)
        return np.asarray(
            np.sqrt((4 * explained * (1 - explained) ** 2 + smoothing) / (self.space.dependence.sampled_rows or np.inf))
        )
