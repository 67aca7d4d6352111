"""The members' weighted mean, with intervals that carry their disagreement and what none of them explains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.acquisition import EnsembleAcquisition, WeightedMember
from gsa_engine.methods.auto.members.linear import LinearMember
from gsa_engine.methods.auto.refinement import BLOCKS
from gsa_engine.methods.auto.sampling import POINTS, Grid, GridExpansion, PickFreezeSample
from gsa_engine.methods.auto.spectrum.map_fit import loo_optimism
from gsa_engine.posterior import (
    LEVELS,
    Functions,
    IndexEstimates,
    LookAhead,
    Moments,
    Surrogate,
    VarianceComponent,
)

NEGLIGIBLE_LOG_WEIGHT = 7.0  # a member whose log weight is this far behind is dropped
_LEAST_ERROR = 1e-6  # smaller errors count as equal
# An index's error has heavier tails than a normal distribution, since now and then every member misses the same thing.
_SCORES = 1.1 * special.stdtrit(4, (1 + LEVELS) / 2)


@dataclass(frozen=True)
class Ensemble(Surrogate):
    members: list[LinearMember]  # the first is the base, which has every input of the grid
    sign: float  # the members model sign × y
    grid: Grid
    stochastic: bool
    grouped_cv_inflation: float  # how much leave-one-out understates the error because the runs come in groups

    def updated(self, X: Matrix, y: Vector) -> "Ensemble":
        return replace(self, members=[member.updated(X, self.sign * y) for member in self.members])

    @property
    def _base(self) -> LinearMember:
        return self.members[0]

    @cached_property
    def weighted(self) -> list[tuple[float, LinearMember]]:
        """The members that carry weight. A weight is the evidence for each run, squared, over the left-out error."""
        scores = np.array([member.log_evidence - np.log(member.error + _LEAST_ERROR) for member in self.members])
        weights = np.exp(scores - scores.max()) * (scores > scores.max() - NEGLIGIBLE_LOG_WEIGHT)
        return [
            (weight / weights.sum(), member) for weight, member in zip(weights, self.members, strict=True) if weight
        ]

    @cached_property
    def _weights(self) -> Vector:
        return np.array([weight for weight, _ in self.weighted])

    @cached_property
    def _spread_weights(self) -> Vector:
        """Flatter weights, for measuring disagreement: a member too poor to average in can still widen an interval."""
        return np.asarray(np.sqrt(self._weights) / np.sqrt(self._weights).sum())

    @cached_property
    def _error(self) -> float:
        """The mean squared error to expect at a new point."""
        error, noise = sum(weight * member.error for weight, member in self.weighted), self._noise * self.stochastic
        return float(self.grouped_cv_inflation * (noise + loo_optimism(*self._base.X.shape) * max(error - noise, 0)))

    @cached_property
    def _noise(self) -> float:
        return sum(weight * member.noise for weight, member in self.weighted)

    @property
    def _inflation(self) -> float:
        """The factor that takes the base's posterior variances to the ensemble's error."""
        return self._error / max(self._base.error, 1e-100)

    @cached_property
    def _sampled(self) -> list[PickFreezeSample | None]:
        return [None if member.link.keeps_closed_form else member.sampled(self.grid.X) for _, member in self.weighted]

    @cached_property
    def _control(self) -> tuple[GridExpansion, PickFreezeSample]:
        expansion = self._base.expansion(self.grid.X)
        return expansion, PickFreezeSample(expansion)

    def estimates(self, components: Sequence[VarianceComponent]) -> Matrix:
        """The indices of each member that carries weight (members, components)."""
        correction = np.zeros(len(components))
        if any(self._sampled):  # the base is sampled on the same grid, and its known error taken off
            base = self._base.own(components)
            correction = self._control[0].exact(base) - self._control[1].indices(base)
        rows = []
        for (_, member), sampled in zip(self.weighted, self._sampled, strict=True):
            own = member.own(components)
            if sampled is None:
                rows.append(member.posterior.plug_in(own))
                continue
            moves = [
                member.corrections.get(component, move * bool(component.inputs))
                for component, move in zip(own, correction, strict=True)
            ]
            rows.append(sampled.indices(own) + moves)
        return np.asarray(np.clip(rows, 0, 1))

    def indices(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        """The variances below overlap, so they count half. docs/background/accuracy.md has the coverage."""
        each, base = self.estimates(components), self._base
        estimate, own, solver = self._weights @ each, base.own(components), base.posterior.solver
        variance, runs, bulk = self.moments().variance, len(base.y), estimate * (1 - estimate)
        unknown = base.posterior.model.terms.within(own) @ solver.variances * solver.scale
        unseen = np.array([not set(component.inputs) <= set(base.columns) for component in components])  # screened out
        variances = [
            base.posterior.normal_approximation(own)[1] ** 2 * self._inflation,  # about the coefficients
            bulk * self._error / variance / runs,  # from the residuals, whatever the design
            self._spread_weights @ (each - estimate) ** 2,  # about the model
            (unknown * self._inflation / variance) ** 2,  # the component's variance that the runs have not revealed
            (unseen * self._error / variance * np.sqrt(10 / runs)) ** 2,
        ]
        uncertainty = np.sum(variances, axis=0) / 2 + 1.5 * bulk * self._sampling(components) / POINTS
        # In a simulator that is not random, what passes for noise is the effect of inputs too fine to resolve.
        fine = 0 if self.stochastic else self._noise / (self._noise + variance) / 3
        totals = np.array([component.shared_with_others for component in components])
        below, above = (np.sqrt(uncertainty + (fine * room) ** 2) for room in (estimate, totals * (1 - estimate)))
        return IndexEstimates.spread(estimate, below, above, _SCORES)

    def _sampling(self, components: Sequence[VarianceComponent]) -> Vector:
        """Each component's sampling variance, relative to that of a plain mean over the grid."""
        variances = np.zeros(len(components))
        for (weight, member), sampled in zip(self.weighted, self._sampled, strict=True):
            if sampled:
                longer = [BLOCKS if component in member.corrections else 1 for component in member.own(components)]
                variances += weight * sampled.kurtosis_ratio * min(self._base.error + 0.01, 1) / np.array(longer)
        return variances

    def moments(self) -> Moments:
        each = [
            one or member.posterior.moments() for (_, member), one in zip(self.weighted, self._sampled, strict=True)
        ]
        mean, variance = self._weights @ [(one.mean, one.variance) for one in each]
        return Moments(self.sign * mean, variance, self._noise)

    def left_out(self) -> Vector:
        return np.asarray(self.sign * (self._weights @ [member.left_out for _, member in self.weighted]))

    def expected_error(self) -> float:
        return self._error

    def _predictions(self, X: Matrix) -> tuple[Vector, Vector]:
        """The members' mean, and the variance between them."""
        means = np.array([member.mean_at(X) for _, member in self.weighted])
        mean = self._weights @ means
        return self.sign * mean, self._spread_weights @ (means - mean) ** 2

    def mean_at(self, X: Matrix) -> Vector:
        return self._predictions(X)[0]

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        (mean, between), std = self._predictions(X), self._base.posterior.predict(X[:, self._base.columns])[1]
        return mean, np.sqrt(std**2 * self._inflation + between / 2)

    def draw(self, count: int, seed: int = 0) -> Functions:
        """The ensemble's mean, plus deviations of the base and of the members from that mean.

        The two are scaled so that the draws' variance at a point is that of `predict`.
        """
        base, rng = self._base, np.random.default_rng([seed, 1])
        base_draws = base.posterior.draw(count, seed)
        mixing = rng.standard_normal((count, len(self._spread_weights))) * np.sqrt(self._spread_weights / 2)

        def functions(X: Matrix) -> Matrix:
            means, own = np.array([member.mean_at(X) for _, member in self.weighted]), X[:, base.columns]
            mean, deviations = self._weights @ means, base_draws(own) - base.posterior.mean_at(own)
            return np.asarray(self.sign * (mean + np.sqrt(self._inflation) * deviations + mixing @ (means - mean)))

        return functions

    def look_aheads(
        self, components: Sequence[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        members = list(
            map(WeightedMember, self._spread_weights, (member for _, member in self.weighted), self._sampled)
        )
        return EnsembleAcquisition(self._base, members, self.grid, lambda: self._control, components).look_aheads(
            candidates, pending
        )
