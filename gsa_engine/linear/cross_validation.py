"""Cross-validation for a model that leave-one-out flatters: the runs chose its terms, or come in families."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.linear import LinearPosterior
from gsa_engine.posterior import Moments, TrainingData

EXACT = 1e-13  # a mean squared residual below which a fit counts as exact
_ENOUGH_HELD_OUT = 200


def thinned(data: TrainingData, most: int) -> TrainingData:
    """At most so many runs, at random, since a table may be sorted."""
    return data.rows(np.sort(np.random.default_rng(0).permutation(len(data.y))[:most]))


def run_groups(data: TrainingData) -> Vector:
    """Numbers the runs, alike for those that repeat a point or share a continuous input's value, as paired runs do.

    One such run predicts its kin far better than it predicts a new point. On a grid, where all are kin, none counts.
    """
    runs = len(data.y)
    points = np.unique(data.X, axis=0, return_inverse=True)[1].ravel()
    columns = [
        x
        for marginal, x in zip(data.marginals, data.X.T, strict=True)
        if marginal.size is None or marginal.size > runs / 4
    ]
    for keys in ([points, *columns], [points]):
        firsts = [first[inverse] for _, first, inverse in (np.unique(key, True, True) for key in keys)]
        links = np.tile(np.arange(runs), len(keys)), np.concatenate(firsts)
        numbers = csgraph.connected_components(sparse.coo_array((np.ones(len(links[0])), links), (runs, runs)))[1]
        if np.bincount(numbers).max() <= runs / 3:
            return np.asarray(numbers)
    return np.arange(runs)


def folds(data: TrainingData, count: int) -> Iterator[tuple[Vector, Vector]]:
    """Each fold's runs to fit and to hold out, until enough have been held out. A family stays together."""
    family, held = run_groups(data), 0
    for chosen in np.array_split(np.random.default_rng(0).permutation(family.max() + 1), count):
        out = np.isin(family, chosen)
        if len(chosen) and held < _ENOUGH_HELD_OUT and (~out).sum() >= 3:
            held += int(out.sum())
            yield np.flatnonzero(~out), np.flatnonzero(out)


@dataclass(frozen=True)
class CrossValidatedPosterior(LinearPosterior):
    error: float = 0.0  # the mean squared error of a cross-validation that repeated the choice

    def honest_error(self, rows: Vector, residuals: Vector) -> float:
        """That error over all runs, from some runs' held-out residuals."""
        squares = np.maximum(self.solver.left_out**2, EXACT)
        return float(np.mean(residuals**2) * max(squares.mean() / squares[rows].mean(), 1.0))

    def doubted(self, error: float) -> Self:
        """With its leave-one-out error raised to this one. An exact fit with runs to spare is no luck."""
        own = float(np.mean(self.solver.left_out**2))
        proven = own <= EXACT and len(np.unique(self.solver.y)) > len(self.model.terms) + 2
        optimism = 1.0 if proven or error <= EXACT else max(error / max(own, 1e-30), 1.0)
        return replace(self, model=replace(self.model, optimism=optimism), error=error)

    def updated(self, X: Matrix, y: Vector) -> Self:
        return super().updated(X, y).doubted(self.error)

    @property
    def residuals(self) -> Vector:
        return np.asarray(self.solver.y - self.solver.coefficients @ self.solver.features)

    def moments(self) -> Moments:
        """Residuals understate the noise by the factor by which held-out errors overstate it."""
        noise = float(np.sqrt(np.mean(self.residuals**2) * np.mean(self.left_out() ** 2)))
        return replace(super().moments(), noise=noise)
