"""Estimates with intervals at several levels of confidence, from which any other level is interpolated."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Matrix, Vector

LEVELS = np.array([0.5, 0.68, 0.8, 0.9, 0.95, 0.99, 0.999])
SCORES = special.ndtri((1 + LEVELS) / 2)  # the half-width of each level's interval under a standard normal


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
