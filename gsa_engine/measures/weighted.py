"""Shapley remainders and the cost of fixing, for one function with several coordinates on a weighted sample.

A curve is such a function, and so is an event's indicator, whose sample is an importance sample.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.measures.closed_indices import SEGMENTS, values_keeping
from gsa_engine.measures.fixing import Fixer
from gsa_engine.measures.orders import orders_of, remainder_of
from gsa_engine.measures.protocol import points_for
from gsa_engine.posterior import Functions

# These trade time for digits.
_EVALUATIONS, _POINTS, _BATCH = 2**15, (512, 4096), 64
_FIXING_EVALUATIONS, _FIXING_POINTS = 2**14, (256, 2048)

Sampler = Callable[[int], tuple[Matrix, Vector]]  # gives so many points (points, inputs), and their weights


@dataclass(frozen=True)
class WeightedFunction:
    """The variance is summed over the coordinates. Both methods return estimates and their standard errors."""

    values: Functions  # (coordinates, points); centred, unless it is 0 wherever `support` has no points
    distribution: InputDistribution
    variance: float
    support: Sampler  # of the points at which it is not 0
    everywhere: Sampler

    def shapley_remainders(self, players: Mask) -> tuple[Vector, Vector]:
        """For each player (players, inputs): its Shapley effect less the mean of its first-order and total indices."""
        if len(players) < 3 or not self.variance:
            return np.zeros(len(players)), np.zeros(len(players))
        X, weights = self.support(points_for(_EVALUATIONS / (4 * len(players)), *_POINTS))
        U = sobol_points(2 * X.shape[1], len(X), 0)[:, 1::2]
        orders = [orders_of(len(players), number) for number in range(len(X) // _BATCH)]
        y, other = self.values(X), self.values(self.distribution.from_unit_cube(U))
        weighted, y, other = (one.reshape(len(y), len(orders), _BATCH) for one in (y * weights, y, other))
        sets = np.array([np.vstack([players, ~players, one.coalitions @ players]) for one in orders])
        X, U = (one.reshape(len(orders), _BATCH, -1) for one in (X, U))
        moved = values_keeping(self.values, self.distribution, X, U, sets)
        products = [(weighted[:, batch] * (y_u - other[:, batch])).sum(axis=(0, 2)) for batch, y_u in moved]
        closed, whole = np.concatenate(products).reshape(len(orders), 1, -1), (weighted * (y - other)).sum(axis=(0, 2))
        terms = [one.remainder_terms(closed[k], whole[k].reshape(1, 1)) for k, one in enumerate(orders)]
        parts = np.reshape(terms, (SEGMENTS, -1, 2, len(players))).sum(axis=1)
        replicates = np.array([remainder_of(*(parts.sum(axis=0) - part)) for part in parts])
        return remainder_of(*parts.sum(axis=0)), replicates.std(axis=0) * np.sqrt(SEGMENTS - 1)

    def fixing_costs(self, fixer: Fixer) -> tuple[Vector, Vector]:
        """For each input, as `Fixing` defines it. Nothing is known of them if the function does not vary."""
        count = len(self.distribution.names)
        if not self.variance:
            return np.zeros(count), np.ones(count)
        X, weights = self.everywhere(points_for(_FIXING_EVALUATIONS / count, *_FIXING_POINTS))
        y = self.values(X)
        changes = np.array([((self.values(fixer.fixed(X, k)) - y) ** 2).sum(axis=0) for k in range(count)])
        terms = changes * weights / self.variance
        return terms.sum(axis=1), terms.std(axis=1) * np.sqrt(len(X))
