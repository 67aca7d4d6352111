"""Indices of a cheap predictor by pick-freeze sampling, for members that have no closed form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.sequences import sobol_sequence
from gsa_engine.inputs.marginals import Marginal, from_unit_cube
from gsa_engine.linear import LinearPosterior, Terms
from gsa_engine.posterior import VarianceComponent

POINTS = 4096
_MOST_TERMS = 250

# A predictor at both halves of a grid (2 × points), once the given inputs have been swapped between them.
Swapped = Callable[[tuple[int, ...]], Vector]


@dataclass(frozen=True)
class Grid:
    """Two independent samples of the inputs, one above the other."""

    marginals: tuple[Marginal, ...]
    ranking: list[int]  # the inputs that vary, the most important first: a sequence's first dimensions are its best
    block: int = 0  # which stretch of the sequence

    @cached_property
    def X(self) -> Matrix:
        levels = sobol_sequence(2 * len(self.ranking), 0)(self.block * POINTS, POINTS)
        X = np.zeros((2 * POINTS, max(self.ranking) + 1))
        marginals = tuple(self.marginals[i] for i in self.ranking)
        X[:, self.ranking] = from_unit_cube(marginals, np.vstack([levels[:, 0::2], levels[:, 1::2]]))
        return X


def swap(values: Matrix) -> Matrix:
    """Exchanges a grid's halves along the last axis."""
    return np.roll(values, POINTS, axis=-1)


class GridExpansion:
    """A linear posterior's mean on a grid, cut to the terms that count."""

    def __init__(self, posterior: LinearPosterior, X: Matrix) -> None:
        beta, terms = posterior.solver.coefficients, posterior.model.terms
        order = np.argsort(-np.abs(beta[1:]), kind="stable")[:_MOST_TERMS] + 1
        order = np.r_[0, order[np.cumsum(beta[order[::-1]] ** 2)[::-1] > 1e-7 * posterior.explained]]
        self.terms, self.beta = Terms(terms.bases, terms.degrees[order]), beta[order].astype(np.float32)
        # Single precision is finer than the sampling error, and twice as fast.
        self.functions: dict[int, Matrix] = {}
        for i in self.terms.holders:
            self.functions[i] = terms.bases[i].at(X[:, i]).astype(np.float32) + np.float32(1e-20)
        self.products = np.ones((len(order), len(X)), np.float32)
        for i, rows in self.terms.holders.items():
            for row in rows:
                self.products[row] *= self.functions[i][self.terms.degrees[row, i] - 1]
        self.values = self.beta @ self.products

    def __call__(self, inputs: tuple[int, ...]) -> Vector:
        held = [i for i in inputs if i in self.terms.holders]
        if not held:
            return np.asarray(self.values, float)
        patterns, pattern = np.unique(self.terms.degrees[:, held], axis=0, return_inverse=True)
        weights = np.zeros((len(patterns), len(self.beta)), np.float32)
        weights[pattern.ravel(), np.arange(len(self.beta))] = self.beta
        sums = weights @ self.products
        for i, degrees in zip(held, patterns.T, strict=True):
            used = self.functions[i][degrees[degrees > 0] - 1]
            sums[degrees > 0] *= swap(used) / used
        return np.asarray(sums.sum(axis=0), float)

    def exact(self, components: Sequence[VarianceComponent]) -> Vector:
        squares = self.beta.astype(float) ** 2
        return np.asarray(self.terms.within(components) @ squares / max(squares[1:].sum(), 1e-100))

    def projections(self, components: Sequence[VarianceComponent], points: int) -> Matrix:
        """Each component of the surface, at the grid's first points (components, points)."""
        return np.asarray((self.terms.within(components) * self.beta) @ self.products[:, :points], float)


class PickFreezeSample:
    """Saltelli's (2002) symmetric estimators on differences, which stay precise for small indices."""

    def __init__(self, swapped: Swapped) -> None:
        self._swapped, self._values = swapped, swapped(())
        self._changes: dict[tuple[int, ...], Vector] = {}
        self.mean, self.variance = float(self._values.mean()), max(float(self._values.var()), 1e-100)

    @property
    def kurtosis_ratio(self) -> float:
        """How much a long tail adds to the sampling error of a variance, beside a normal distribution."""
        return max(float(np.mean(np.square(np.square(self._values - self.mean) / self.variance))) / 3, 1.0)

    def _change(self, inputs: tuple[int, ...]) -> Vector:
        if inputs not in self._changes:
            self._changes[inputs] = self._swapped(inputs) - self._values
        return self._changes[inputs]

    def indices(self, components: Sequence[VarianceComponent]) -> Vector:
        return np.array([component.of(self) / self.variance for component in components])

    def centred(self, points: int) -> Vector:
        return self._values[:points] - self.mean

    def projections(self, components: Sequence[VarianceComponent], points: int) -> Matrix:
        """Unbiased but noisy values of each component of the surface at the first points. A pair's are left at 0."""
        projections = _Projections(self, points)
        return np.array([component.of(projections) for component in components]).reshape(-1, points)

    def closed(self, inputs: tuple[int, ...]) -> float:
        change = self._change(inputs)
        return float(-change[:POINTS] @ change[POINTS:]) / (2 * POINTS)

    def total(self, inputs: tuple[int, ...]) -> float:
        change = self._change(inputs)
        return float(change @ change / 2) / (2 * POINTS)

    def interaction(self, inputs: tuple[int, ...]) -> float:
        one, other = (self._change((i,)) for i in inputs)
        return float(one[:POINTS] @ other[POINTS:] + other[:POINTS] @ one[POINTS:]) / (2 * POINTS)


@dataclass(frozen=True)
class _Projections:
    sampled: PickFreezeSample
    points: int

    def closed(self, inputs: tuple[int, ...]) -> Vector:
        swapped = self.sampled._values + self.sampled._change(inputs)
        return np.asarray(swapped[POINTS : POINTS + self.points] - self.sampled.mean)

    def total(self, inputs: tuple[int, ...]) -> Vector:
        return -self.sampled._change(inputs)[: self.points]

    def interaction(self, inputs: tuple[int, ...]) -> Vector:
        return np.zeros(self.points)
