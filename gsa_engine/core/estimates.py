"""Estimates with intervals at several levels of confidence, from which any other level is interpolated."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector

LEVELS = np.array([0.5, 0.68, 0.8, 0.9, 0.95, 0.99, 0.999])
# The half-width of each level's interval under a standard normal distribution.
SCORES = np.array([NormalDist().inv_cdf((1 + level) / 2) for level in LEVELS])


@dataclass(frozen=True)
class IndexEstimates:
    """`estimate` (indices,), and the intervals' ends (indices, LEVELS). They need not lie in [0, 1] yet."""

    estimate: Vector
    lower: Matrix
    upper: Matrix

    @staticmethod
    def spread(estimate: Vector, below: Vector, above: Vector, scores: Vector = SCORES) -> "IndexEstimates":
        """Intervals from a standard deviation on each side (indices,), and its multiple at each level (LEVELS,)."""
        centre = estimate[:, None]
        return IndexEstimates(estimate, centre - np.outer(below, scores), centre + np.outer(above, scores))

    @staticmethod
    def from_draws(estimate: Vector, draws: Matrix) -> "IndexEstimates":
        """Intervals that hold both the estimate and the spread of the posterior draws (indices, draws).

        The draws need not be centred on the estimate: each holds posterior variance, which raises a small index.
        """
        offset, reach = (draws.mean(axis=1) - estimate)[:, None], np.outer(draws.std(axis=1, ddof=1), SCORES)
        centre = estimate[:, None]
        return IndexEstimates(estimate, centre + np.minimum(offset, 0) - reach, centre + np.maximum(offset, 0) + reach)

    @staticmethod
    def joined(several: Sequence["IndexEstimates"]) -> "IndexEstimates":
        """One after another."""
        columns = zip(*((one.estimate, one.lower, one.upper) for one in several), strict=True)
        return IndexEstimates(*map(np.concatenate, columns))

    def rows(self, chosen: Sequence[int]) -> "IndexEstimates":
        """Some of the indices."""
        return IndexEstimates(self.estimate[list(chosen)], self.lower[list(chosen)], self.upper[list(chosen)])

    def with_error(self, error: Vector) -> "IndexEstimates":
        """Widened by a further, independent standard error of each estimate (indices,)."""
        centre, margin = self.estimate[:, None], np.outer(error, SCORES)
        below, above = np.hypot(centre - self.lower, margin), np.hypot(self.upper - centre, margin)
        return IndexEstimates(self.estimate, centre - below, centre + above)

    def bounded(self, margin: float = 0.0, bounds: tuple[float, float] = (0.0, 1.0)) -> "IndexEstimates":
        """Widened by the margin on both sides, and cut to the bounds. An end that is NaN becomes its bound."""
        low, high = bounds
        estimate = np.clip(np.nan_to_num(self.estimate), low, high)
        lower = np.clip(np.nan_to_num(self.lower, nan=low) - margin, low, estimate[:, None])
        upper = np.clip(np.nan_to_num(self.upper, nan=high) + margin, estimate[:, None], high)
        return IndexEstimates(estimate, lower, upper)

    def at(self, level: float, bounds: tuple[float, float] = (0.0, 1.0)) -> tuple[Vector, Vector]:
        """The lower and upper ends at any level: linear in the normal score between LEVELS, and beyond them."""
        score, scores = -NormalDist().inv_cdf((1 - level) / 2), np.r_[0, SCORES]
        right = int(np.clip(np.searchsorted(scores, score), 1, len(SCORES)))
        along = (score - scores[right - 1]) / (scores[right] - scores[right - 1])
        tables = (np.column_stack([self.estimate, ends]) for ends in (self.lower, self.upper))
        lower, upper = (one[:, right] + (one[:, right] - one[:, right - 1]) * (along - 1) for one in tables)
        return np.clip(lower, bounds[0], self.estimate), np.clip(upper, self.estimate, bounds[1])

    def half_widths(self) -> Vector:
        """How far each 95% interval reaches from its estimate, on its longer side."""
        shown = LEVELS.tolist().index(0.95)
        return np.asarray(np.maximum(self.upper[:, shown] - self.estimate, self.estimate - self.lower[:, shown]))
