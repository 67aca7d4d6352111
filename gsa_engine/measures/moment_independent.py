"""Measures of how far knowing one input moves the output's whole distribution: Borgonovo's δ, and PAWN.

Both are read off one curve for each value of the input:

    D(y) = F(y | xᵢ) − F(y)

The Kolmogorov distance is max |D|, and the L¹ distance between the two densities is D's total variation, so no density
is estimated. The two samples share their quasi-random numbers, so D is exactly 0 for an input without effect.
"""

from typing import ClassVar

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal
from gsa_engine.measures.protocol import Measure, points_for
from gsa_engine.posterior import Functions

# These trade time for digits.
_VALUES, _ROUGH_VALUES = 32, 12  # of the input, at which the output is conditioned
_EVALUATIONS, _POINTS, _ROUGH_POINTS = 2**19, (1024, 8192), 256
_LEVELS = 256  # quantiles of y at which D is taken
_NOISE = 0.7  # over √points: a heuristic for the largest swing of D that sampling alone makes


class _DistributionShift(Measure):
    integration_error: ClassVar[float] = 0.005

    def evaluate(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        points = points_for(_EVALUATIONS / _VALUES / len(distribution.names), *_POINTS)
        return self._on(_VALUES, points, functions, distribution)

    def evaluate_roughly(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        return self._on(_ROUGH_VALUES, _ROUGH_POINTS, functions, distribution)

    def _summary(self, D: Matrix, weights: Vector, points: int) -> Vector:
        """The measure of each function, from D (functions, values, levels) and the values' probabilities."""
        raise NotImplementedError

    def _on(self, count: int, points: int, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        U = sobol_points(len(distribution.names), points, 0)
        X = distribution.from_unit_cube(U)
        y = np.sort(functions(X), axis=1)
        # Midway between neighbours, so that rounding cannot move a value across a level.
        places = np.linspace(0, points - 2, _LEVELS).round().astype(int)
        levels = (y[:, places] + y[:, places + 1]) / 2
        unconditional, values = _cdf(y, levels), {}
        for column, (name, marginal) in enumerate(zip(distribution.names, distribution.marginals, strict=True)):
            nodes, weights = _conditioning_values(marginal, count)
            given = np.tile(X, (len(nodes), 1))
            given[:, column] = np.repeat(nodes, points)
            drawn = distribution.conditional(given, [column], np.tile(U, (len(nodes), 1)))
            samples = (functions(part) for part in np.split(drawn, len(nodes)))
            D = np.stack([_cdf(np.sort(sample, axis=1), levels) - unconditional for sample in samples], axis=1)
            values[name] = self._summary(D, weights, points)
        return values


class Delta(_DistributionShift):
    """Half the expected L¹ distance between the density of y and that of y given xᵢ."""

    name = "delta"

    def _summary(self, D: Matrix, weights: Vector, points: int) -> Vector:
        return np.asarray(_total_variation(D, _NOISE / np.sqrt(points)) @ weights / 2)


class Pawn(_DistributionShift):
    """The median over xᵢ of the Kolmogorov distance between the distribution of y and that of y given xᵢ."""

    name = "pawn"

    def _summary(self, D: Matrix, weights: Vector, points: int) -> Vector:
        distances = np.abs(D).max(axis=2)
        # Where exactly half the probability lies below some distance, the median is midway to the next.
        halves = np.quantile(distances, [0.5 - 1e-9, 0.5 + 1e-9], axis=1, weights=weights, method="inverted_cdf")
        return np.asarray(halves.mean(axis=0))


def _conditioning_values(marginal: Marginal, count: int) -> tuple[Vector, Vector]:
    """Values of an input with their probabilities: all of a short list, or else the middles of equal slices."""
    if isinstance(marginal, FiniteMarginal) and (marginal.size <= _VALUES or not marginal.ordered):
        return marginal.quadrature
    return marginal.quantile((np.arange(count) + 0.5) / count), np.full(count, 1 / count)


def _cdf(ordered: Matrix, levels: Matrix) -> Matrix:
    """Each sorted row's share of values up to its own levels."""
    counts = [np.searchsorted(row, at, side="right") for row, at in zip(ordered, levels, strict=True)]
    return np.asarray(np.array(counts) / ordered.shape[1])


def _total_variation(D: Matrix, noise: float) -> Matrix:
    """Of curves along the last axis that start and end at 0, leaving out swings smaller than `noise`.

    Half of it is the sum of the rises. The best set of rises, each charged `noise`, comes by dynamic programming.
    """
    closed, rises = np.zeros((2, *D.shape[:-1]))  # the best net gain with no rise under way, and its number of rises
    begun, begun_rises = np.zeros((2, *D.shape[:-1]))  # the same with one under way, less D where it began
    for d in (*np.moveaxis(D, -1, 0), 0.0):
        end = begun + d - noise > closed
        closed, rises = np.where(end, begun + d - noise, closed), np.where(end, begun_rises + 1, rises)
        begin = closed - d > begun
        begun, begun_rises = np.where(begin, closed - d, begun), np.where(begin, rises, begun_rises)
    swing = np.maximum(D.max(axis=-1), 0) - np.minimum(D.min(axis=-1), 0)  # counted even if it is below the noise
    return np.asarray(2 * np.maximum(closed + noise * rises, swing))
