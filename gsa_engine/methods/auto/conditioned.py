"""A member given the runs, calibrated by its leave-one-out residuals, in the ensemble's numbering of the inputs.

Errors are mean squared errors of the standardised output. Three figures are made in turn:

    error       the leave-one-out error, plus what the member reports that leave-one-out misses; it enters the weight
    optimism    the expected error at a new point, over `error`
    inflation   the factor on the posterior variances that makes them match that expected error
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.methods.auto.failures import dropped_on_failure
from gsa_engine.methods.auto.members.base import Member
from gsa_engine.methods.auto.members.posterior import MemberPosterior, Paths
from gsa_engine.methods.auto.sampling import Grid, VarianceAnalysis
from gsa_engine.methods.auto.spectrum.map_fit import loo_optimism
from gsa_engine.methods.auto.tuning import TUNING
from gsa_engine.observations import Observations
from gsa_engine.observations.derivatives import Derivatives
from gsa_engine.posterior import Functions, VarianceComponent


@dataclass(frozen=True)
class ConditionedMember:
    """A member's hyperparameters and its posterior. Points X (points, inputs) hold all the ensemble's inputs."""

    learned: Member
    posterior: MemberPosterior
    grid: Grid
    stochastic: bool  # whether the simulator is random
    grouped_cv_inflation: float  # see the function of this name in learning.py
    derivatives: int = 0  # how many it is given

    @staticmethod
    def of(learned: Member, data: Observations, grid: Grid, grouped_cv_inflation: float) -> "ConditionedMember":
        own = (data if learned.slope_errors else replace(data, gradients=None)).columns(learned.columns)
        posterior, derivatives = learned.condition(own), len(Derivatives.of(own))
        return ConditionedMember(learned, posterior, grid, data.stochastic, grouped_cv_inflation, derivatives)

    def updated(self, X: Matrix, y: Vector) -> "ConditionedMember":
        return replace(self, posterior=self.posterior.updated(self.own_columns(X), y))

    def own_columns(self, X: Matrix) -> Matrix:
        """The columns of X that the member uses, in its own order."""
        return X[:, self.learned.columns]

    def own(self, components: Sequence[VarianceComponent]) -> list[VarianceComponent]:
        """The components in its own numbering. Those that need an input which it left out hold nothing."""
        places = {column: place for place, column in enumerate(self.learned.columns)}
        return [component.renumbered(places) for component in components]

    @cached_property
    def error(self) -> float:
        """Its cross-validated mean squared error."""
        return float(np.mean(self.posterior.left_out**2)) + self.learned.selection_error + self.learned.edge_error

    @cached_property
    def optimism(self) -> float:
        """The factor by which `error` understates the error at a new point."""
        # A random simulator's noise is exempt: only the rest of the error is taken to be understated by fitting.
        unexplained = max(1 - self.stochastic * self.posterior.noise / max(self.error, 1e-100), 0)
        observations = len(self.posterior.left_out) + TUNING.derivative_worth * self.derivatives
        of_fitting = loo_optimism(observations, len(self.grid.ranking))
        return self.grouped_cv_inflation * (1 + (of_fitting - 1) * unexplained)

    @cached_property
    def inflation(self) -> float:
        """The factor that takes its posterior variances to its errors.

        It is `optimism` times a weighted mean of the squared standardised leave-one-out residuals.
        """
        squares = self.posterior.left_out**2 + self.learned.selection_error
        variances = self.posterior.left_out_variances
        weights = 1 / (variances + TUNING.pooled_variance * variances.mean() + 1e-100)
        return max(self.optimism * float(weights @ squares / max(weights @ variances, 1e-100)), 1e-30)

    @cached_property
    def mean(self) -> Paths:
        """Its best estimate of the function, with no draws."""
        return self.posterior.paths(0, np.random.default_rng(0), 1.0)

    def mean_at(self, X: Matrix, slack: float = 0) -> Vector:
        return np.asarray(self.mean.shortened(slack).at(self.own_columns(X))[0])

    def variance_at(self, X: Matrix) -> Vector:
        return self.posterior.variance_at(self.own_columns(X), self.inflation)

    def mean_and_draws(self, count: int, rng: np.random.Generator) -> Functions:
        paths = self.posterior.paths(count, rng, self.inflation) if count else self.mean
        return lambda X: paths.at(self.own_columns(X))

    @cached_property
    def analysis(self) -> VarianceAnalysis:
        """The moments and indices of its mean (row 0) and of its draws; on the short grid if not in closed form."""
        paths = self.posterior.paths(TUNING.draws, np.random.default_rng(0), self.inflation)
        return paths.analysis(self.own_columns(self.grid.short))

    @property
    def moments(self) -> Vector:
        """The mean and the variance, over the inputs' distribution, of its estimate of the function (2,)."""
        (mean, variance), stored = self.analysis.moments[0], self.learned.refinement
        shift, factor = (0, 1) if stored is None else stored.moments
        return np.array([mean + shift, variance * factor])


def condition_members(
    members: Sequence[Member], data: Observations, grid: Grid, grouped_cv_inflation: float
) -> list[ConditionedMember]:
    """The base, which comes first, and each other member that can be conditioned on these runs."""
    return _surviving(
        [(member.name, partial(ConditionedMember.of, member, data, grid, grouped_cv_inflation)) for member in members]
    )


def update_members(members: Sequence[ConditionedMember], X: Matrix, y: Vector) -> list[ConditionedMember]:
    """The base, which comes first, and each other member that can take these further runs."""
    return _surviving([(member.learned.name, partial(member.updated, X, y)) for member in members])


def _surviving(steps: Sequence[tuple[str, Callable[[], ConditionedMember]]]) -> list[ConditionedMember]:
    """What each named step gives, unless it fails or its errors are not finite. The first must succeed."""
    members = [steps[0][1]()]
    for name, step in steps[1:]:
        with dropped_on_failure(name):
            if np.isfinite((member := step()).error):
                members.append(member)
    return members
