"""Main effects of a posterior over functions, under any joint distribution, by sampling.

The main effect of input i is E[f(X) | Xᵢ = x] = E f(X) + E[f(X with Xᵢ set to x) − f(X)]. The difference is taken on
common points, so it is small, and cheap to integrate, for an input that matters little.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.measures.protocol import DRAWS
from gsa_engine.posterior import FunctionPosterior, Functions

_POINTS_FOR_MEAN = 8192  # give E f(X), once for all the inputs
_POINTS_FOR_DRAWS = 128  # of the other inputs, at each x. Their error adds about 1% of a point's variance.
_MOST_POINTS = 4096  # of the other inputs, at each x, for the posterior mean's curve
_SETTLED = 0.3  # the points are doubled until their error is below this share of the draws' standard deviation
_NEGLIGIBLE = 0.05  # likewise: the error that is left by following only some of the x
_BLOCK = 8192  # points evaluated at a time


def _sampling_variance(values: Matrix) -> float:
    """That of a row's mean, averaged over the rows, from the scatter between the quarters of the Sobol' sequence."""
    return float(values.reshape(len(values), 4, -1).mean(axis=2).var(axis=1, ddof=1).mean() / 4)


def _skeleton(values: Matrix, tolerance: float) -> tuple[Vector, Matrix]:
    """A few rows, and weights (rows, few) by which they give each row's variation, but for this mean square.

    An interpolative decomposition, by QR with pivots (Cheng, Gimbutas, Martinsson and Rokhlin 2005).
    """
    centred = values - values.mean(axis=1, keepdims=True)
    triangle, order = linalg.qr(centred.T, mode="r", pivoting=True)
    left = np.cumsum(np.square(triangle).sum(axis=1)[::-1]) / values.size
    if (count := max(np.count_nonzero(left > tolerance), 1)) > values.shape[1] // 4:  # more would fit by chance
        return np.arange(len(values)), np.eye(len(values))
    return order[:count], np.linalg.lstsq(centred[order[:count]].T, centred.T)[0].T


@dataclass(frozen=True)
class SampledMainEffects:
    """The main effects of one surrogate. They share its draws and the points."""

    surrogate: FunctionPosterior
    distribution: InputDistribution

    def of(self, column: int, x: Vector) -> tuple[Vector, Vector]:
        """The posterior mean's effect at each x, and the standard deviation of the draws' and the sampling's errors."""
        rows = _POINTS_FOR_DRAWS
        shifts = self._shifts(self._functions, self._values, column, x, slice(rows))
        # A draw's error is that of its overall mean, plus that of its shift.
        offsets = self._values[1:].mean(axis=1) - self._values[0].mean()
        variance = np.mean((offsets[:, None] + (shifts[1:] - shifts[0]).mean(axis=2)) ** 2, axis=0)

        # A smooth response changes alike at near x. So only a few get further points, and the others move with them.
        few, weights = _skeleton(shifts[0], _NEGLIGIBLE**2 * variance.mean() * rows)
        of_few = shifts[0, few]
        rest = shifts[0] - weights @ of_few
        while rows < _MOST_POINTS and _sampling_variance(weights @ of_few) > _SETTLED**2 * variance.mean():
            further = self._shifts(self._mean, self._mean_values[None], column, x[few], slice(rows, 2 * rows))
            of_few, rows = np.hstack([of_few, further[0]]), 2 * rows
        variance += sum(map(_sampling_variance, (weights @ of_few, rest, self._mean_values[None])))
        return self._mean_values.mean() + rest.mean(axis=1) + weights @ of_few.mean(axis=1), np.sqrt(variance)

    def _shifts(self, functions: Functions, values: Matrix, column: int, x: Vector, rows: slice) -> Matrix:
        """How each function changes at these points when the input is set to each x (functions, x, points)."""
        X, U = self._X[rows], self._U[rows]
        parts = []
        for some in np.array_split(x, min(len(x) * len(X) // _BLOCK + 1, len(x))):
            held = np.tile(X, (len(some), 1))
            held[:, column] = np.repeat(some, len(X))
            if not self.distribution.independent:  # which would only draw the same values again
                held = self.distribution.conditional(held, [column], np.tile(U, (len(some), 1)))
            parts.append(functions(held).reshape(-1, len(some), len(X)))
        return np.asarray(np.concatenate(parts, axis=1) - values[:, None, rows])

    @cached_property
    def _U(self) -> Matrix:
        return sobol_points(len(self.distribution.names), _POINTS_FOR_MEAN, 0)

    @cached_property
    def _X(self) -> Matrix:
        return self.distribution.from_unit_cube(self._U)

    def _mean(self, X: Matrix) -> Matrix:
        return self.surrogate.mean_and_draws(0)(X)

    @cached_property
    def _functions(self) -> Functions:
        return self.surrogate.mean_and_draws(DRAWS)

    @cached_property
    def _mean_values(self) -> Vector:
        return np.asarray(self._mean(self._X)[0])

    @cached_property
    def _values(self) -> Matrix:
        """Of the mean and the draws, at enough points for their own means."""
        return self._functions(self._X[: 16 * _POINTS_FOR_DRAWS])
