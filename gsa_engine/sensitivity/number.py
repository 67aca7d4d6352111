"""The analysis of an output that is one number."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning
from gsa_engine.design.batch import DesignTarget
from gsa_engine.diagnostics import BlindSpot, changed_version, long_tail
from gsa_engine.diagnostics.dominant_runs import dominance_warnings
from gsa_engine.diagnostics.fit_quality import binary_warnings, explains_nothing, fit_warnings
from gsa_engine.fitting.number import NumberModel
from gsa_engine.integration.control_variate import control_for
from gsa_engine.integration.integrand import Integrand, PosteriorIntegrands, when_needed
from gsa_engine.measures.protocol import DRAWS
from gsa_engine.observations import Observations
from gsa_engine.posterior import IndexEstimates, LookAhead, Moments, Posterior, Surrogate, VarianceComponent
from gsa_engine.posterior.look_ahead import look_ahead_from_draws
from gsa_engine.sensitivity.catalog import NamedEstimates
from gsa_engine.sensitivity.coverage import Coverage
from gsa_engine.sensitivity.output import OutputAnalysis
from gsa_engine.sensitivity.spread import Spread

_DESIGN_DRAWS = 128  # the design rests on their sample covariances, and needs more of them than an interval does
_MOST_PAIRED = 20
_NODES = 512  # over which the design integrates the surrogate's variance
_UNRESOLVED = 0.05  # heuristic; see `look_ahead_from_draws`
_POINTS_FOR_MOMENTS = 2**14
_WHAT_IF_EFFORT = 0.25  # no design or stop rests on it, and someone waits; its intervals hold the error of sampling
_LARGEST = float(np.finfo(float).max)


class NumberAnalysis(OutputAnalysis):
    model: NumberModel

    def __init__(self, coverage: Coverage, model: NumberModel, rests_on: Sequence[OutputAnalysis] = ()) -> None:
        super().__init__(coverage, model)

    @property
    def posterior(self) -> Posterior | None:
        """The method's, if its closed forms hold."""
        return self.model.posterior() if self.model.posterior and self.coverage.closed_forms_hold else None

    @property
    def closed_forms(self) -> Surrogate | None:
        """The same, if it is a surrogate."""
        return posterior.as_surrogate() if (posterior := self.posterior) else None

    @property
    def seen(self) -> Observations:
        """All the runs that the surrogate rests on."""
        return self.model.training

    @property
    def has_surrogate(self) -> bool:
        return self.model.q2 is not None

    @property
    def most_paired(self) -> int:
        return _MOST_PAIRED if self.model.posterior and self.coverage.closed_forms_hold else super().most_paired

    @property
    def reports_pairs(self) -> bool:
        return self.coverage.closed_forms_hold

    def integrands(self) -> PosteriorIntegrands:
        mean = Integrand(functions=self.model.draws(0), distribution=self.space.distribution, effort=self._effort)
        draws = when_needed(lambda: self.model.draws(_DESIGN_DRAWS if self.coverage.as_fitted else DRAWS))
        return PosteriorIntegrands(mean, replace(mean, functions=draws), control_for(mean))

    @property
    def _effort(self) -> float:
        return 1.0 if self.coverage.as_fitted else _WHAT_IF_EFFORT

    def integrands_of_measures(self) -> tuple[PosteriorIntegrands, Vector]:
        def integrand(count: int) -> Integrand:
            draws = self.model.draws(count)
            return Integrand(
                functions=lambda X: self.model.learned.scale * draws(X),
                distribution=self.space.distribution,
                effort=self._effort,
            )

        mean = integrand(0)
        return PosteriorIntegrands(mean, integrand(DRAWS), control_for(mean)), np.ones(1)

    def closed_form(self, components: Sequence[VarianceComponent]) -> IndexEstimates | None:
        return posterior.indices(components) if (posterior := self.posterior) else None

    @property
    def samples_indices(self) -> bool:
        return self.posterior is None

    def can_estimate(self, component: VarianceComponent) -> bool:
        return self.has_surrogate or not (posterior := self.posterior) or posterior.can_estimate(component)

    @cached_property
    def moments(self) -> Moments:
        """On the posterior's scale."""
        if posterior := self.posterior:
            return posterior.moments()
        points = int(self._effort * _POINTS_FOR_MOMENTS) // (8 if self.rough else 1)
        y = self.model.draws(0)(self.space.dependence.sample[:points])
        return Moments(float(y.mean()), max(float(y.var()), 1e-300), self.model.diagnostics.noise_variance)

    @property
    def noise_share(self) -> float:
        """The share of the output's variance that looks random."""
        noise = self.spread.variance if self.spread else self.moments.noise
        return noise / max(noise + self.moments.variance, 1e-300)

    @cached_property
    def spread(self) -> Spread | None:
        return Spread(self.model.noise, self.space) if self.model.noise else None

    def noise_share_estimates(self) -> IndexEstimates:
        return (
            self.spread.share(self.noise_share) if self.spread else IndexEstimates.exact(np.array([self.noise_share]))
        )

    def reported(self) -> list[NamedEstimates]:
        if not self.spread:
            return super().reported()
        moves = IndexEstimates.exact(np.zeros(len(self.space.names)))
        moves = moves.with_rows(self.space.varying, self.spread.fixing().bounded(self.unseen.margin))
        return [*super().reported(), NamedEstimates([("fixing_spread", name) for name in self.space.names], moves)]

    @cached_property
    def has_found_nothing(self) -> bool:
        return self.model.q2 is not None and explains_nothing(self.model.q2, len(self.seen.y))

    @property
    def margin(self) -> float:
        return max(self.margin_of_fit, self.unseen.margin_with_failures)

    @property
    def margin_of_fit(self) -> float:
        """A surrogate cannot tell how wrong it is where it extrapolates, or where it has found nothing."""
        if self.has_found_nothing:
            return 1.0
        return self.long_tail.margin if self.long_tail else 0.0

    @cached_property
    def long_tail(self) -> BlindSpot | None:
        if self.model.q2 is None:
            return None
        data, mean_at = self.seen, lambda X: self.model.surrogate.mean_at(X)
        error = (1 - self.model.q2) * float(data.y.var())
        found = [long_tail.check(mean_at, self.moments.variance, error, self.space.distribution, data.X, data.y)]
        if not self.study.method.averages:  # the members of an average disagree out there, which its intervals show
            found.append(long_tail.check_extrapolation(mean_at, 1 - self.model.q2, self.space, data.X))
        return max(filter(None, found), key=lambda spot: spot.margin, default=None)

    @cached_property
    def figures(self) -> Json:
        found, scale, names = self.model.diagnostics, self.model.learned.scale, self.space.varying_names
        return {
            **({} if found.selected is None else {"selected": [names[column] for column in found.selected]}),
            **({} if found.members is None else {"members": found.members}),
            **({"derivatives": found.derivatives} if self.model.results.output.gradient else {}),
            **({} if found.fidelities is None else {"fidelities": found.fidelities}),
            "mean": self.model.learned.centre + scale * self.moments.mean,
            "variance": min(scale * scale * self.moments.variance, _LARGEST),
            **(
                {"combined_from": self.model.learned.sources}
                if self.model.derived and self.model.learned.sources
                else {}
            ),
            "q2": self.model.q2,
            "noise": self.noise_share,
        }

    @cached_property
    def fit_warnings(self) -> list[FitWarning]:
        """Whether the surrogate predicts well enough, and if not, whether a change of the simulator is the cause."""
        data, q2 = self.model.training, self.model.q2
        binary = binary_warnings(q2, self.noise_share, data)
        of_law = np.mean(noise.std(data.X) ** 2) if (noise := self.model.noise) else 0.0
        in_runs = float(max(of_law, self.model.diagnostics.noise_variance) / data.y.var())
        misfit = binary or fit_warnings(q2, self.noise_share, len(data.y), stochastic=data.stochastic, in_runs=in_runs)
        ids, left_out = self.model.results.ids, self.model.diagnostics.left_out
        return changed_version.checked(
            self.coverage.runs.versions, misfit, ids, data, data.y, self.study.method, left_out
        )

    @cached_property
    def dominance_warnings(self) -> list[FitWarning]:
        results, data, found = self.model.results, self.model.training, self.model.diagnostics
        error = found.expected_error if found.derivatives else None
        return dominance_warnings(results.ids, data.X, results.values, data.y, error)

    @cached_property
    def warnings(self) -> list[FitWarning]:
        of_tail = [self.long_tail.warning] if self.long_tail else []
        return [*self.fit_warnings, *self.dominance_warnings, *of_tail, *self.model.diagnostics.warnings]

    def design_target(self) -> DesignTarget | None:
        if not (self.has_surrogate and (components := self.aimed_at())):
            return None
        sampled = self.model.derived or not self.coverage.closed_forms_hold
        return partial(self._look_aheads_from_draws if sampled else self._look_aheads_in_closed_form, components)

    def _look_aheads_in_closed_form(
        self, components: list[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        return surrogate.look_aheads(components, candidates, pending) if (surrogate := self.closed_forms) else []

    def _look_aheads_from_draws(
        self, components: list[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        targets = np.nan_to_num(self.sample([part for part in components if part.inputs], spread_only=True).draws)
        nodes = self.space.dependence.sample[:_NODES]
        values = self.model.surrogate.mean_and_draws(_DESIGN_DRAWS)(np.vstack([candidates, nodes, pending]))[1:].T
        at_candidates, at_nodes, at_pending = np.split(values, np.cumsum([len(candidates), len(nodes)]))
        if not at_nodes.std(axis=1).any():
            return []
        noise, at_nodes = self.model.diagnostics.noise_variance, at_nodes / np.sqrt(len(nodes))
        if (errors := self.model.run_error(np.vstack([candidates, pending]))) is not None:
            # In units of its own error, every run has the same noise.
            noise, errors = 1.0, np.maximum(errors, 1e-9)[:, None]
            at_candidates, at_pending = (
                at_candidates / errors[: len(candidates)],
                at_pending / errors[len(candidates) :],
            )
        return [
            look_ahead_from_draws(targets, at_candidates, at_nodes, at_pending, noise=noise, unresolved=_UNRESOLVED)
        ]
