"""Functions of one input that have mean 0 and are orthonormal under its distribution.

A basis maps x (points,) to its functions' values (functions, points). An input with k values has at most k − 1.
Given a `Formula` for x, every basis gives its own formula, by which a surrogate is saved.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.formulas import Formula, Symbolic, apply
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal


@dataclass(frozen=True)
class Basis:
    """`size` functions of one input; `at` maps x (points,) to their values (size, points)."""

    size: int
    at: Callable[[Vector], Matrix]


@lru_cache(maxsize=4096)
def polynomials(marginal: Marginal, degree: int) -> Basis:
    """Polynomials of degree 1, 2, … in the marginal's coordinate, by Stieltjes' recurrence. Contrasts for labels."""
    if not marginal.ordered:
        return contrasts(marginal)
    nodes, weights = marginal.quadrature
    t = marginal.coordinate(nodes)
    table, centres, norms = [np.ones_like(t)], [], [0.0]
    for _ in range(min(degree, len(nodes) - 1)):
        known = np.array(table)
        raw = t * table[-1]
        projections = known @ (weights * raw)
        raw -= projections @ known
        raw -= (known @ (weights * raw)) @ known  # a second pass restores the digits that the first loses
        norm = np.sqrt(weights @ raw**2)
        if norm < 1e-9:
            break
        table.append(raw / norm)
        centres.append(projections[-1])
        norms.append(norm)
    if isinstance(marginal, FiniteMarginal):
        return _tabulated(nodes, np.array(table[1:]))

    def at(x: Symbolic) -> Symbolic:
        t = marginal.coordinate(x)
        if isinstance(x, Formula):
            recurrence = np.array([np.ones(len(centres)), np.negative(centres), norms[:-1]]) / norms[1:]
            return apply("polynomials", len(centres), t, recurrence=recurrence)
        values = np.empty((len(centres) + 2, len(t)))
        values[0], values[1] = 0, 1
        for k, centre in enumerate(centres):
            values[k + 2] = ((t - centre) * values[k + 1] - norms[k] * values[k]) / norms[k + 1]
        return values[2:]

    return Basis(len(centres), at)


@lru_cache(maxsize=4096)
def cosine_basis(marginal: Marginal, size: int) -> Basis:
    """A straight line, then cosines of the CDF: bounded even in a long tail, and apt for kinks and steps."""
    if marginal.size is not None and (not marginal.ordered or marginal.size <= size + 1):
        return polynomials(marginal, size)

    def functions(x: Symbolic) -> Symbolic:
        first, line = np.cos(np.pi * marginal.cdf(x)), marginal.coordinate(x)
        if isinstance(x, Formula):
            return np.vstack([line, chebyshev_formula(first, size)[1:]])
        values = np.ones((size + 1, len(x)))
        values[1] = first
        twice = 2 * values[1]
        for k in range(2, size + 1):  # Chebyshev's recurrence costs far less than a cosine
            values[k] = twice * values[k - 1] - values[k - 2]
        values[1] = line
        return values[1:]

    return orthonormal(marginal, functions)


def chebyshev_formula(cosine: Symbolic, count: int) -> Symbolic:
    """cos θ, cos 2θ, … (count, points), from the formula of cos θ."""
    recurrence = np.array([np.r_[1.0, np.full(count - 1, 2.0)], np.zeros(count), np.ones(count)])
    return apply("polynomials", count, cosine, recurrence=recurrence)


def contrasts(marginal: Marginal) -> Basis:
    """Every function of a label. Give them all one prior variance, and the labels' order cannot matter."""
    nodes, weights = marginal.quadrature
    root = np.sqrt(weights)
    return _tabulated(nodes, linalg.null_space(root[None, :]).T / root)


def orthonormal(marginal: Marginal, functions: Callable[[Vector], Matrix]) -> Basis:
    """Gram–Schmidt on the given functions, in their order, less those that add nothing."""
    nodes, weights = marginal.quadrature
    values = functions(nodes)
    means = (values @ weights)[:, None]
    scaled = ((values - means) * np.sqrt(weights)).T
    steps = np.abs(np.diag(np.linalg.qr(scaled, mode="r")))
    kept = np.flatnonzero(steps > 1e-6 * np.linalg.norm(scaled, axis=0)[: len(steps)])[: len(nodes) - 1]
    factor = np.linalg.qr(scaled[:, kept], mode="r")
    mixing = np.linalg.inv(factor * np.sign(np.diag(factor))[:, None]).T
    return Basis(len(kept), lambda x: mixing @ (functions(x) - means)[kept])


def _tabulated(nodes: Vector, table: Matrix) -> Basis:
    def at(x: Symbolic) -> Symbolic:
        if isinstance(x, Formula):
            return apply("table", len(table), x, nodes=nodes, values=table)
        left = np.clip(np.searchsorted(nodes, x, side="right") - 1, 0, len(nodes) - 2)
        along = (x - nodes[left]) / (nodes[left + 1] - nodes[left])
        return np.asarray(table[:, left] * (1 - along) + table[:, left + 1] * along)

    return Basis(len(table), at)
