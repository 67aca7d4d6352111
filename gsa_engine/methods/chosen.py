"""The posterior of a linear model whose terms the same runs chose, so that leave-one-out flatters it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.base import Moments, Sample
from gsa_engine.methods.linear import LinearPosterior

EXACT = 1e-13  # a mean squared residual below which a fit counts as exact
_ENOUGH_HELD_OUT = 200


def thinned(sample: Sample, most: int) -> Sample:
    """At most so many runs, at random: the first ones of a table may be sorted."""
    return sample.rows(np.sort(np.random.default_rng(0).permutation(len(sample.y))[:most]))


def folds(runs: int, count: int) -> Iterator[tuple[Vector, Vector]]:
    """Each fold's runs to fit and to hold out, until enough have been held out."""
    parts = np.array_split(np.random.default_rng(0).permutation(runs), min(count, runs))
    for part in parts[: -(-_ENOUGH_HELD_OUT // len(parts[0]))]:
        yield np.delete(np.arange(runs), part), part


@dataclass(frozen=True)
class ChosenPosterior(LinearPosterior):
    error: float = 0.0  # the mean squared error of a cross-validation that repeated the choice

    def honest_error(self, rows: Vector, residuals: Vector) -> float:
        """That error over all runs, from some runs' held-out residuals."""
        squares = np.maximum(self.solver.left_out**2, EXACT)
        return float(np.mean(residuals**2) * max(squares.mean() / squares[rows].mean(), 1.0))

    def doubted(self, error: float) -> Self:
        """With its leave-one-out error raised to this one. An exact fit with runs to spare is no luck."""
        own = float(np.mean(self.solver.left_out**2))
        optimism = max(error / own, 1.0) if own > EXACT else 1.0
        return replace(self, model=replace(self.model, optimism=optimism), error=error)

    def extended(self, X: Matrix, y: Vector) -> Self:
        return super().extended(X, y).doubted(self.error)

    @property
    def residuals(self) -> Vector:
        return np.asarray(self.solver.y - self.solver.coefficients @ self.solver.features)

    def moments(self) -> Moments:
        """Residuals understate the noise by the factor by which held-out errors overstate it."""
        noise = float(np.sqrt(np.mean(self.residuals**2) * np.mean(self.left_out() ** 2)))
        return replace(super().moments(), noise=noise)
