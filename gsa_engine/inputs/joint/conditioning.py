"""What the joint distributions share when they draw some inputs given the others."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal

# The inputs that are held fixed: columns that are the same for all points, or a mask (points, inputs).
Fixed = Sequence[int] | Mask

_TAIL = 1e-15  # keeps a normal score finite


def as_mask(fixed: Fixed, X: Matrix) -> Mask:
    """Which values of X (points, inputs) are held fixed."""
    if isinstance(fixed, np.ndarray) and fixed.dtype == bool:
        return np.broadcast_to(fixed, X.shape)
    return np.broadcast_to(np.isin(np.arange(X.shape[1]), fixed), X.shape)


def patterns(held: Mask) -> Iterator[tuple[Mask, Vector]]:
    """Each distinct row of the mask (inputs,), and the numbers of the points that have it."""
    if not len(held):
        return
    starts = np.flatnonzero(np.r_[True, (held[1:] != held[:-1]).any(axis=1)])  # equal rows mostly stand together
    stretches: dict[bytes, list[Vector]] = {}
    for start, stop in zip(starts, np.r_[starts[1:], len(held)], strict=True):
        stretches.setdefault(held[start].tobytes(), []).append(np.arange(start, stop))
    for rows in stretches.values():
        yield held[rows[0][0]], np.concatenate(rows)


def with_quantiles(marginals: Sequence[Marginal], X: Matrix, held: Mask, U: Matrix) -> Matrix:
    """X, with each value that is not held replaced by its marginal's quantile at U."""
    drawn = np.array(X, float)
    for column, marginal in enumerate(marginals):
        if len(free := np.flatnonzero(~held[:, column])):
            drawn[free, column] = marginal.quantile(U[free, column])
    return drawn


def normal_scores(p: Matrix) -> Matrix:
    """The standard normal quantiles of these probabilities."""
    return np.asarray(special.ndtri(np.clip(p, _TAIL, 1 - _TAIL)))


def cdf_step(marginal: Marginal, x: Vector) -> tuple[Vector, Vector]:
    """The CDF just below each x and at it. The two are equal unless the marginal lists its values."""
    if not isinstance(marginal, FiniteMarginal):
        return (p := marginal.cdf(x)), p
    nodes, weights = marginal.quadrature
    nearest, above = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, x), np.cumsum(weights)
    return above[nearest] - weights[nearest], above[nearest]


def rehashed(U: Matrix, stream: Vector | int) -> Matrix:
    """Further uniform numbers of U's shape, independent of U and between streams (one, or one for each point).

    They are a function of each row of U, so a point does not depend on which others are drawn with it. The mixing
    steps are those of the SplitMix64 generator.
    """

    def mixed(bits: Matrix) -> Matrix:
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return np.asarray(bits ^ (bits >> np.uint64(31)))

    counter = np.reshape(stream, (-1, 1)) * U.shape[1] + np.arange(1, U.shape[1] + 1)
    bits = mixed(np.ascontiguousarray(U, float).view(np.uint64) + counter.astype(np.uint64) * np.uint64(2**63 - 25))
    return np.asarray(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)
