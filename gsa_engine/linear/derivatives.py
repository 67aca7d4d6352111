"""A linear model given derivatives too. Each is one more row: the same coefficients, on the terms' slopes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic
from gsa_engine.linear.solvers import FunctionSpaceSolver, Solver, WeightSpaceSolver

MOST_ROWS = 3000  # values and derivatives that a linear model is conditioned on; bounds the time and the memory


def left_out_by_run(precisions: list[Matrix], weights: list[Vector]) -> tuple[Vector, Vector]:
    """Each run's value less its prediction without any of its rows, and the variance of that (Ginsbourger and
    Schärer 2021). The arguments are each run's block of K⁻¹ and of K⁻¹ y, its value first.
    """
    rows = []
    for precision in precisions:
        scales = 1 / np.sqrt(precision.diagonal())
        values, vectors = np.linalg.eigh(precision * np.outer(scales, scales))
        rows.append(scales[0] * scales * (vectors @ (vectors[0] / np.maximum(values, 1e-15))))
    return np.array([row @ own for row, own in zip(rows, weights, strict=True)]), np.array([row[0] for row in rows])


@dataclass(frozen=True)
class RunwiseSolver:
    """A `Solver` of values and derivatives. It shows the values alone, and leaves a run out with its derivatives."""

    rows: FunctionSpaceSolver | WeightSpaceSolver
    blocks: list[Vector]  # each run's rows, its value first

    @cached_property
    def _values(self) -> Vector:
        return np.array([block[0] for block in self.blocks])

    @property
    def features(self) -> Matrix:
        return self.rows.features[:, self._values]

    @property
    def y(self) -> Vector:
        return np.asarray(self.rows.y[self._values])

    @property
    def noise(self) -> Vector:
        return np.asarray(self.rows.noise[self._values])

    @property
    def coefficients(self) -> Vector:
        return self.rows.coefficients

    @property
    def scale(self) -> float:
        return self.rows.scale

    @property
    def variances(self) -> Vector:
        return self.rows.variances

    @cached_property
    def _left_out(self) -> tuple[Vector, Vector]:
        return left_out_by_run(*self.rows.precision_blocks(self.blocks))

    @property
    def left_out(self) -> Vector:
        return self._left_out[0]

    @property
    def left_out_variances(self) -> Vector:
        return self._left_out[1]

    def times(self, columns: Matrix) -> Matrix:
        return self.rows.times(columns)

    def variance_of(self, psi: Symbolic) -> Symbolic:
        return self.rows.variance_of(psi)

    def draw_deviations(self, count: int, rng: np.random.Generator) -> Matrix:
        return self.rows.draw_deviations(count, rng)

    def updated(self, features: Matrix, y: Vector, noise: Vector) -> Self:
        """After further runs that have no derivatives."""
        added = len(self.rows.y) + np.arange(len(y))[:, None]
        return type(self)(self.rows.updated(features, y, noise), [*self.blocks, *added])

    def with_results(self, y: Vector) -> Self:
        """`y` is of all the rows."""
        return replace(self, rows=self.rows.with_results(y))


def all_rows(solver: Solver) -> Solver:
    """The solver that shows the derivatives' rows too."""
    return solver.rows if isinstance(solver, RunwiseSolver) else solver
