"""The mixture of the members, and its indices with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic, evaluator
from gsa_engine.methods.auto.acquisition import ensemble_look_aheads
from gsa_engine.methods.auto.conditioned import ConditionedMember, update_members
from gsa_engine.methods.auto.refinement import corrections
from gsa_engine.methods.auto.tuning import TUNING
from gsa_engine.posterior import (
    Functions,
    IndexEstimates,
    LookAhead,
    Moments,
    Surrogate,
    Total,
    VarianceComponent,
)

_NODES = 256  # over which the posterior variance is integrated


def log_weight(member: ConditionedMember) -> float:
    """Its prior, times its tempered evidence, over its left-out error."""
    evidence = TUNING.evidence_runs / 2 * member.learned.log_evidence
    return float(member.learned.log_prior + evidence - np.log(member.error + TUNING.least_error))


def member_weights(members: Sequence[ConditionedMember]) -> Vector:
    """Their shares in the mixture. A negligible one is 0."""
    scores = np.array([log_weight(member) for member in members])
    weights = np.exp(scores - scores.max()) * (scores > scores.max() - TUNING.negligible_log_weight)
    return np.asarray(weights / weights.sum())


def _slack(weight: float) -> float:
    """The variance that a member's prediction may leave out, over its mean squared error. It is 0 for a lone one."""
    return TUNING.prediction_slack * (1 / weight**2 - 1)


@dataclass(frozen=True)
class Ensemble(Surrogate):
    conditioned: list[ConditionedMember]  # the first is the base, which has every input of the grid
    sign: float  # the members model sign × y
    aimed: bool  # whether a criterion chose most of the runs

    def updated(self, X: Matrix, y: Vector) -> "Ensemble":
        return replace(self, conditioned=update_members(self.conditioned, X, self.sign * y))

    @property
    def _base(self) -> ConditionedMember:
        return self.conditioned[0]

    @cached_property
    def weighted(self) -> list[tuple[float, ConditionedMember]]:
        """The members that carry weight."""
        return [
            pair for pair in zip(member_weights(self.conditioned).tolist(), self.conditioned, strict=True) if pair[0]
        ]

    @cached_property
    def _weights(self) -> Vector:
        return np.array([weight for weight, _ in self.weighted])

    def members(self) -> dict[str, float]:
        weights: dict[str, float] = {}
        for weight, one in self.weighted:  # a kind may be there twice: with derivatives, and without
            weights[one.learned.name] = weights.get(one.learned.name, 0) + weight
        return dict(sorted(weights.items(), key=lambda pair: -pair[1]))

    def indices(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        """The weighted mean of the indices of the members' means, with intervals from those of their draws."""
        weights, members = self._weights, [one for _, one in self.weighted]
        moves, sampling = np.array([corrections(one, self._base, components) for one in members]).swapaxes(0, 1)
        each = np.clip(np.array([one.analysis.indices(one.own(components)) for one in members]) + moves[:, None], 0, 1)
        means, draws = each[:, 0], each[:, 1:]
        estimate = weights @ means
        pooled = estimate + draws - means[:, None] + np.sqrt(TUNING.disagreement) * (means - estimate)[:, None]
        shares = np.repeat(weights, TUNING.draws) / TUNING.draws
        found = IndexEstimates.from_draws(estimate, pooled.reshape(len(shares), -1).T, shares)
        variance = weights @ sampling + TUNING.shared_variance * estimate * (1 - estimate) * self._widest
        return found.with_error(np.sqrt(variance), upwards=self._missed(components) * (1 - estimate))

    @cached_property
    def _widest(self) -> float:
        """The largest variance among the draws of a total index."""
        totals = [Total((i,)) for i in self._base.learned.columns]
        variances = [one.analysis.indices(one.own(totals))[1:].var(axis=0) for _, one in self.weighted]
        return float(np.max(self._weights @ variances))

    def _missed(self, components: Sequence[VarianceComponent]) -> Vector:
        """The share of the variance that each component may hold although no member sees it there.

        What the members do not explain lies in interactions of any of the inputs, or in an input that was screened out.
        """
        stochastic_noise, columns = self._base.stochastic * self.noise_variance(), set(self._base.learned.columns)
        error, variance = self.expected_error(), self.moments().variance
        most = self._integrated_variance if self.aimed else np.inf
        unexplained = min(max(error - stochastic_noise, 0), most) / (error + variance)
        interacting = np.array([one.shared_with_others for one in components]) / np.sqrt(len(columns))
        screened_out = np.array([not set(one.inputs) <= columns for one in components])
        runs = len(self._base.posterior.left_out)
        by_screening = screened_out * error / variance * np.sqrt(TUNING.screening_slack / runs)
        # With few runs for each input, main effects can mimic an interaction, and the left-out errors do not show it.
        mimicry = max(TUNING.runs_to_see_interactions * len(columns) / (runs + self._base.derivatives), 1)
        return np.asarray(TUNING.missed_share * mimicry * unexplained * interacting + by_screening)

    @cached_property
    def _integrated_variance(self) -> float:
        """The squared error to expect under the inputs' distribution.

        Chosen runs crowd where the model is hardest, so their own leave-one-out error is about three times as large.
        """
        return float(np.mean(self.predict(self._base.grid.short[:_NODES])[1] ** 2))

    def noise_variance(self) -> float:
        return sum(weight * member.posterior.noise for weight, member in self.weighted)

    def moments(self) -> Moments:
        mean, variance = self._weights @ [member.moments for _, member in self.weighted]
        return Moments(self.sign * mean, variance, self.noise_variance())

    def left_out(self) -> Vector:
        return np.asarray(self.sign * (self._weights @ [member.posterior.left_out for _, member in self.weighted]))

    def expected_error(self) -> float:
        return sum(weight * member.error * member.optimism for weight, member in self.weighted)

    def mean_at(self, X: Matrix) -> Vector:
        return np.asarray(self.sign * (self._weights @ [one.mean_at(X, _slack(w)) for w, one in self.weighted]))

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        each = [(one.mean_at(X, _slack(w)), one.variance_at(X)) for w, one in self.weighted]
        means, variances = np.array(each).swapaxes(0, 1)
        mean = self._weights @ means
        return self.sign * mean, np.sqrt(self._weights @ (variances + (means - mean) ** 2))

    def formula(self, X: Symbolic) -> tuple[Symbolic, Symbolic]:
        each = [one.posterior.formula(one.own_columns(X), one.inflation, _slack(w)) for w, one in self.weighted]
        means, variances = (np.vstack(parts) for parts in zip(*each, strict=True))
        mean = self._weights @ means
        return self.sign * mean, self._weights @ (variances + (means - mean) ** 2)

    def draw(self, count: int, seed: int = 0) -> Functions:
        functions = self.mean_and_draws(count, seed)
        return lambda X: functions(X)[1:]

    def mean_and_draws(self, count: int, seed: int = 0) -> Functions:
        """Each draw is one member's, in shares that follow their weights. A member's mean comes with its draws."""
        if not count:
            return self._mean
        rng = np.random.default_rng([seed, 1])
        ends = np.floor(np.r_[0, np.cumsum(self._weights)[:-1], 1] * count + rng.random()).astype(int)
        order = rng.permutation(count)
        members = [one.mean_and_draws(share, rng) for share, (_, one) in zip(np.diff(ends), self.weighted, strict=True)]

        def functions(X: Matrix) -> Matrix:
            values = [member(X) for member in members]
            draws = np.vstack([one[1:] for one in values])[order]
            return np.asarray(self.sign * np.vstack([self._weights @ [one[0] for one in values], draws]))

        return functions

    @cached_property
    def _mean(self) -> Functions:
        return evaluator(lambda X: self.formula(X)[0], len(self._base.grid.marginals))

    def look_aheads(
        self, components: Sequence[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        return ensemble_look_aheads(self._base, self.weighted, components, candidates, pending)
