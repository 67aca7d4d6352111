"""Measures of how far knowing one input moves the output's whole distribution: Borgonovo's δ, and PAWN.

Both are read off one curve for each value of the input:

    D(y) = F(y | xᵢ) − F(y)

The Kolmogorov distance is max |D|, and the L¹ distance between the two densities is D's total variation, so no density
is estimated. The two samples share their quasi-random numbers, so D is exactly 0 for an input without effect.
"""

from collections.abc import Callable

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal
from gsa_engine.integration.integrand import Integrand
from gsa_engine.integration.rare.bins import Bins
from gsa_engine.integration.rare.sampling import EventSample
from gsa_engine.measures.protocol import Measure

# These trade time for digits.
_LEAST_VALUES, _VALUES = 12, 32  # of the input, at which the output is conditioned
_EVALUATIONS, _POINTS = 2**19, (256, 8192)
_LEVELS = 256  # quantiles of y at which D is taken
_NOISE = 0.7  # over √points: a heuristic for the largest swing of D that sampling alone makes


class _DistributionShift(Measure):
    absolute_error = 0.005
    takes_copy = True

    def evaluate(self, integrand: Integrand) -> Matrix:
        distribution, slices = integrand.distribution, integrand.affordable(4 * _VALUES, _LEAST_VALUES, _VALUES)
        points = integrand.affordable(_EVALUATIONS / _VALUES / min(len(distribution.names), 16), *_POINTS)
        sample = integrand.sample(points)
        y = np.sort(integrand.values(sample.X), axis=1)
        # Midway between neighbours, so that rounding cannot move a value across a level.
        places = np.linspace(0, points - 2, _LEVELS).round().astype(int)
        levels = (y[:, places] + y[:, places + 1]) / 2
        unconditional, values = _cdf(y, levels), []
        for column, marginal in enumerate(distribution.marginals):
            nodes, weights = _conditioning_values(marginal, slices)
            given = np.tile(sample.X, (len(nodes), 1))
            given[:, column] = np.repeat(nodes, points)
            drawn = distribution.conditional(given, [column], np.tile(sample.cube, (len(nodes), 1)))
            outputs = integrand.values_at_each(np.split(drawn, len(nodes)), y.size)
            D = np.stack([_cdf(np.sort(part, axis=1), levels) - unconditional for part in outputs], axis=1)
            values.append(self._summary(D, weights, points))
        return np.array(values)

    def of_event(self, event: Callable[[], EventSample]) -> Matrix:
        """An indicator's D has one level, P(event | xᵢ) − P(event), which bins of the importance sample give."""
        sample = event()
        masses, values = sample.chances * sample.weights, []
        for marginal, x in zip(sample.distribution.marginals, sample.X.T, strict=True):
            bins = Bins.of(marginal, x, np.arange(1, _VALUES) / _VALUES)
            D = bins.sums(masses) / bins.masses - sample.probabilities[:, None]
            values.append(self._summary(D[..., None], bins.masses, len(x)))
        return np.array(values)

    def _summary(self, D: Matrix, weights: Vector, points: int) -> Vector:
        """The measure of each function, from D (functions, values, levels) and the values' probabilities."""
        raise NotImplementedError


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
    ended, rises = np.zeros((2, *D.shape[:-1]))  # the best net gain with no rise under way, and its number of rises
    begun, begun_rises = np.zeros((2, *D.shape[:-1]))  # the same with one under way, less D where it began
    for d in (*np.moveaxis(D, -1, 0), 0.0):
        end = begun + d - noise > ended
        ended, rises = np.where(end, begun + d - noise, ended), np.where(end, begun_rises + 1, rises)
        begin = ended - d > begun
        begun, begun_rises = np.where(begin, ended - d, begun), np.where(begin, rises, begun_rises)
    swing = np.maximum(D.max(axis=-1), 0) - np.minimum(D.min(axis=-1), 0)  # counted even if it is below the noise
    return np.asarray(2 * np.maximum(ended + noise * rises, swing))
