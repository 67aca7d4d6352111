"""What a member's posterior offers the ensemble. Points X (points, inputs) hold the member's own inputs alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.formulas import Symbolic
from gsa_engine.methods.auto.sampling import Swapped, VarianceAnalysis, pick_freeze
from gsa_engine.posterior import LookAhead, VarianceComponent


class Paths(Protocol):
    """Several whole functions of the inputs."""

    def at(self, X: Matrix) -> Matrix:
        """Their values (functions, points)."""

    def on_grid(self, X: Matrix) -> Swapped:
        """Their values on a pick-freeze grid, with any inputs swapped."""

    def shortened(self, slack: float) -> "Paths":
        """The mean alone, without terms whose variances sum to under `slack` times its error."""
        return self

    def analysis(self, X: Matrix) -> VarianceAnalysis:
        """Their means, variances and indices; by sampling on the pick-freeze grid X, unless there is a closed form."""
        return pick_freeze(self.on_grid(X))


@dataclass(frozen=True)
class Targets:
    """The indices that a design aims at."""

    components: Sequence[VarianceComponent]
    nodes: Matrix  # a sample of the inputs
    # g (components, nodes), such that a small change δf of the function moves the indices by the mean of g δf.
    influence: Callable[[], Matrix]


class MemberPosterior(Protocol):
    """A posterior over functions. The ensemble calibrates it by `inflation`, a factor on its latent variances."""

    has_closed_form: ClassVar[bool] = False  # whether its paths' `analysis` is exact

    @property
    def left_out(self) -> Vector:
        """The leave-one-out residuals of y (runs,)."""

    @property
    def left_out_variances(self) -> Vector:
        """Their variances under the model, before inflation."""

    @property
    def noise(self) -> float:
        """The variance of the part of y that looks random."""

    def updated(self, X: Matrix, y: Vector) -> "MemberPosterior":
        """The posterior after further runs."""

    def paths(self, count: int, rng: np.random.Generator, inflation: float) -> Paths:
        """The best estimate of the function, then `count` draws."""

    def variance_at(self, X: Matrix, inflation: float) -> Vector:
        """The expected squared error of that estimate, without a random simulator's own noise."""

    def formula(self, X: Symbolic, inflation: float, slack: float) -> tuple[Symbolic, Symbolic]:
        """That estimate, `shortened` by this slack, and `variance_at` as formulas."""

    def look_ahead(self, targets: Targets, candidates: Matrix, pending: Matrix, inflation: float) -> LookAhead:
        """What a run at each candidate would teach, once the pending points have been run."""
