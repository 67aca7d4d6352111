"""The forms "products" and "sum_of_products". Both work on a tree, in which products that start alike share that start.

Each row of `factors` (products, most factors) lists the argument's rows to multiply; −1 is none.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from gsa_engine.core.arrays import Matrix, Vector

_IN_CACHE, _LEAST_POINTS = 2**17, 128  # values at a time that stay in the processor's cache; points at a time


def _tree(factors: Matrix) -> tuple[Vector, Vector, list[slice], Vector]:
    """Each node's parent and last factor, the nodes of each depth, and each product's node. Node 0, the root, is 1."""
    rows, nodes = max(int(factors.max()) + 1, 1), np.zeros(len(factors), int)
    keys, depths, count = [np.zeros(1, int)], [], 1
    for column in np.take_along_axis(factors, np.argsort(factors < 0, axis=1, kind="stable"), axis=1).T:
        if (held := column >= 0).any():
            distinct, places = np.unique(nodes[held] * rows + column[held], return_inverse=True)
            nodes[held] = count + places
            keys.append(distinct)
            depths.append(slice(count, count := count + len(distinct)))
    parents, last = np.divmod(np.concatenate(keys), rows)
    return parents, last, depths, nodes


def _in_parts(part: Callable[[Matrix], Matrix], rows: int, widest: int) -> Callable[[Matrix], Matrix]:
    """A function whose value has so many rows, and which holds `widest` values for each point on the way."""
    step = max(_IN_CACHE // widest, _LEAST_POINTS)

    def evaluate(x: Matrix) -> Matrix:
        values = np.empty((rows, x.shape[1]))
        for start in range(0, x.shape[1], step):
            values[:, start : start + step] = part(x[:, start : start + step])
        return values

    return evaluate


def products(factors: Matrix) -> Callable[[Matrix], Matrix]:
    """Every product (products, points)."""
    parents, last, depths, nodes = _tree(factors)

    def part(x: Matrix) -> Matrix:
        x, values = np.ascontiguousarray(x), np.empty((len(parents), x.shape[1]))
        values[0] = 1
        for own in depths:
            np.multiply(values.take(parents[own], axis=0), x.take(last[own], axis=0), out=values[own])
        return values.take(nodes, axis=0)

    return _in_parts(part, len(factors), len(parents))


def sum_of_products(factors: Matrix, coefficients: Vector) -> Callable[[Matrix], Matrix]:
    """Σ coefficient × product (1, points), by Horner's rule. Each product has a factor or more."""
    parents, last, depths, nodes = _tree(factors)
    weights, rows, levels = np.bincount(nodes, coefficients, len(parents)), int(last.max()) + 1, []
    # A branch is a node with children. Its value is the sum of all that follows it.
    longer = np.empty(0, int)
    for own in reversed(depths):
        branches, places = np.unique(parents[own], return_inverse=True)
        at = np.concatenate([places, places[longer - own.start]]), np.r_[last[own], rows + np.arange(len(longer))]
        matrix = sparse.csr_array((np.concatenate([weights[own], np.ones(len(longer))]), at))
        matrix.eliminate_zeros()
        levels.append((matrix, last[branches]))
        longer = branches
    widest = rows + max(len(of_branches) for _, of_branches in levels)

    def part(x: Matrix) -> Matrix:
        work = np.empty((widest, x.shape[1]))  # the factors, then the longer branches times their last factor
        work[:rows] = x[:rows]
        for matrix, of_branches in levels[:-1]:
            np.multiply(matrix @ work[: matrix.shape[1]], work[of_branches], out=work[rows : rows + len(of_branches)])
        return np.asarray(levels[-1][0] @ work[: levels[-1][0].shape[1]])

    return _in_parts(part, 1, widest)
