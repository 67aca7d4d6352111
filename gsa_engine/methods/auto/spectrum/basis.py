"""The basis functions of each input: polynomials for smooth responses, cosines for rough ones."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Formula, constant
from gsa_engine.inputs.bases import Basis, cosine_basis, polynomials
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.methods.auto.spectrum.tuning import TUNING

_MOST_CACHED_POINTS = 1024  # so that the cache holds under 20 MB


@lru_cache(maxsize=64)
def _values_at(families: tuple[Basis, ...], points: bytes) -> Matrix:
    """Cached, since three members read the same functions at the same runs, nodes and candidates."""
    return np.vstack([family.at(np.frombuffer(points)) for family in families])


@dataclass(frozen=True)
class SpectralBasis:
    """Each has mean 0 and variance 1. Arrays are (inputs, functions), padded where an input has fewer."""

    marginals: tuple[Marginal, ...]

    @cached_property
    def _families(self) -> list[list[Basis]]:
        few = [
            marginal.size is not None and (not marginal.ordered or marginal.size <= TUNING.degree + 1)
            for marginal in self.marginals
        ]
        return [
            [polynomials(marginal, TUNING.degree)] + ([] if complete else [cosine_basis(marginal, TUNING.cosines)])
            for marginal, complete in zip(self.marginals, few, strict=True)
        ]

    @cached_property
    def _layout(self) -> Matrix:
        rows = [
            [(k, rank, 1) for k, family in enumerate(families) for rank in range(family.size)]
            for families in self._families
        ]
        width = max(map(len, rows))
        return np.array([row + [(0, 0, 0)] * (width - len(row)) for row in rows]).transpose(2, 0, 1)

    @cached_property
    def rough(self) -> Matrix:
        """1 for a cosine, 0 for a polynomial."""
        return np.asarray(self._layout[0], float)

    @cached_property
    def ordered(self) -> Matrix:
        """0 for a label's contrasts, which must all be treated alike."""
        return np.array([[float(marginal.ordered)] for marginal in self.marginals])

    @cached_property
    def rank(self) -> Matrix:
        """Each function's place in its family, from 0."""
        return np.asarray(self._layout[1] * self.ordered)

    @cached_property
    def weight(self) -> Matrix:
        """0 for padding. A label's contrasts share the weight of one function."""
        present = self._layout[2]
        return np.asarray(present / np.where(self.ordered, 1, present.sum(axis=1, keepdims=True)))

    def of_input(self, column: int, x: Any) -> Matrix:
        """One input's functions at its values x (functions, points)."""
        if isinstance(x, Formula):
            rows = np.vstack([family.at(cast(Vector, x)) for family in self._families[column]])
            return np.vstack([rows, constant(np.zeros(self.rank.shape[1] - len(rows)))])
        evaluate = _values_at if len(x) <= _MOST_CACHED_POINTS else _values_at.__wrapped__
        values = evaluate(tuple(self._families[column]), np.asarray(x, float).tobytes())
        padding = self.rank.shape[1] - len(values)
        return np.vstack([values, np.zeros((padding, len(x)))]) if padding else values

    def at(self, X: Matrix) -> Matrix:
        """Every input's functions at X (inputs, functions, points)."""
        return np.array([self.of_input(column, x) for column, x in enumerate(X.T)])

    @cached_property
    def gram(self) -> Matrix:
        """Each input's functions' inner products (inputs, functions, functions)."""
        values = [
            self.of_input(column, marginal.quadrature[0]) * np.sqrt(marginal.quadrature[1])
            for column, marginal in enumerate(self.marginals)
        ]
        return np.array([weighted @ weighted.T for weighted in values])

    def karhunen_loeve(self, column: int, root: Matrix) -> tuple[Basis, Vector]:
        """The Karhunen–Loève modes and variances of the random function with loadings `root` (any, functions)."""
        variances, directions = np.linalg.eigh(root @ self.gram[column] @ root.T)
        directions *= np.sign(directions.sum(axis=0) + 1e-100)  # rounding sets their signs, and would change the draws
        kept = np.flatnonzero(variances > 1e-11 * variances[-1])[::-1]
        mixing = (directions[:, kept] / np.sqrt(variances[kept])).T @ root
        return Basis(len(kept), lambda x: mixing @ self.of_input(column, x)), variances[kept]
