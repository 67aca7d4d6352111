"""What every method's posterior offers. All values are on the scale of `Observations.y`.

An implementation inherits from the protocol, and so takes the defaults that it does not replace.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import FitWarning, Unsupported
from gsa_engine.core.estimates import IndexEstimates
from gsa_engine.formulas import Symbolic
from gsa_engine.posterior.components import VarianceComponent
from gsa_engine.posterior.look_ahead import LookAhead

# Several fixed functions of the varying inputs: X (points, inputs) to their values (functions, points).
Functions = Callable[[Matrix], Matrix]
# The posterior mean of any output, then functions drawn from its posterior: X to (functions, points, coordinates).
# A number has one coordinate, and a curve has one for each of some points of its axis.
Draws = Callable[[Matrix], Matrix]


@dataclass(frozen=True)
class Moments:
    """The mean and variance of the mean response under independent inputs, and the variance of the noise about it."""

    mean: float
    variance: float
    noise: float


class Posterior(Protocol):
    """What the runs say of one output: at the least, its Sobol' indices under independent inputs."""

    def indices(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        """Each component's share of the variance, with its intervals."""

    def moments(self) -> Moments:
        """Under the marginals that it was fitted for."""

    def noise_variance(self) -> float:
        """The variance of the part of the output that looks random."""
        return self.moments().noise

    def can_estimate(self, component: VarianceComponent) -> bool:
        """Whether `indices` takes this component. Those of single inputs are always possible."""
        return True

    def updated(self, X: Matrix, y: Vector) -> "Posterior | None":
        """The posterior after further runs, with the same hyperparameters; None if it must be conditioned anew."""
        return None

    def warnings(self) -> list[FitWarning]:
        """The method's own reasons to distrust this fit."""
        return []

    def selected(self) -> list[int] | None:
        """The inputs that a screening kept; None if the method does not screen."""
        return None

    def members(self) -> dict[str, float] | None:
        """Each kind of model that carries weight, with that weight, the greatest first; None if there is only one."""
        return None

    def as_surrogate(self) -> "Surrogate | None":
        """Itself, if it is a posterior over functions."""
        return None


class FunctionPosterior(Protocol):
    """A posterior over functions: it predicts the output, and so serves any measure under any distribution."""

    def mean_at(self, X: Matrix) -> Vector:
        """The posterior mean at X (points, inputs)."""

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        """The posterior mean at X and its standard deviation, without a random simulator's own noise."""

    def formula(self, X: Symbolic) -> tuple[Symbolic, Symbolic]:
        """The mean and the variance of `predict` as formulas of `SymbolicPoints`. A surrogate file holds these."""
        raise Unsupported("This method's surrogate has no formula to predict with.")

    def draw(self, count: int, seed: int = 0) -> Functions:
        """`count` whole functions from the posterior. The same seed gives the same functions, at any points.

        At each point they have the mean and the standard deviation of `predict`.
        """

    def mean_and_draws(self, count: int) -> Functions:
        """The posterior mean as the first function, then those of `draw`.

        With no draws it may be the mean's formula, which takes longer to set up than `mean_at`, and is then several
        times quicker. That pays from a few thousand points on.
        """
        if not count:
            return lambda X: self.mean_at(X)[None]
        draws = self.draw(count)
        return lambda X: np.vstack([self.mean_at(X), draws(X)])

    def left_out(self) -> Vector:
        """The leave-one-out residuals: each run's result less its prediction from the other runs."""

    def expected_error(self) -> float:
        """The mean squared error to expect at a new run, noise included.

        It exceeds that of `left_out` if the runs also chose the model, or come in groups that predict each other.
        """
        return float(np.mean(self.left_out() ** 2))


class Surrogate(Posterior, FunctionPosterior, Protocol):
    """A method's posterior over functions, with its closed forms under independent inputs."""

    def as_surrogate(self) -> "Surrogate":
        return self

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector] | None:
        """A fast path: E[y | one input = x] under independent inputs, and its standard deviation, in closed form."""
        return None

    def look_aheads(
        self, components: Sequence[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        """What a run at each candidate would teach about these components, once the pending points have been run.

        There is one for each model that the posterior holds possible, and none if nothing is left to learn.
        Their weights sum to 1.
        """
