"""The form "kernel", which is most of the time of a prediction.

Two exponentials and a root for each centre and point take twice as long as a cubic from a table. The table is as exact
as they are, to about 1e-15, which matters since the weights may be large and cancel. Its argument is t = r² + `_LEAST`,
and its cells are the leading bits of t as a float, so they are narrow where the correlation changes quickly.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector

_LEAST, _MOST = 2.0**-10, 2.0**9  # of t; at the second, both correlations are below 1e-18
_SHIFT = 42  # leaves 10 bits of the mantissa: 1,024 cells for each doubling of t
_FIRST, _LAST = np.array([_LEAST, _MOST]).view(np.int64) >> _SHIFT
_AT_ONCE = 16_384  # pairs of a centre and a point, so that their arrays stay in the processor's cache


def kernel(centres: Matrix, weights: Matrix, mixture: Vector) -> Callable[[Matrix], Matrix]:
    """weights @ k, with k = mixture₀ exp(−r²/2) + mixture₁ (1 + s + s²/3) e⁻ˢ, s = √5 r and r = ‖centre − x‖."""
    left = np.vstack([-2 * centres.T, np.square(centres).sum(axis=1) + _LEAST, np.ones(len(centres))])
    leading, *others = _cubics() @ mixture
    step = max(_AT_ONCE // len(centres), 16)

    def evaluate(x: Matrix) -> Matrix:
        right = np.vstack([x, np.ones(x.shape[1]), np.einsum("ij,ij->j", x, x)]).T
        values = np.empty((len(right), len(weights)))
        for start in range(0, len(right), step):
            t = right[start : start + step] @ left
            cells = t.view(np.int64) >> _SHIFT
            cells -= _FIRST
            k = leading.take(cells, mode="clip")
            for coefficients in others:
                k *= t
                k += coefficients.take(cells, mode="clip")
            np.matmul(k, weights.T, out=values[start : start + step])
        return values.T

    return evaluate


@cache
def _cubics() -> Matrix:
    """The coefficients of t³, t², t and 1 (4, cells, the two correlations). The last cell, which has no end, is 0."""
    edges = (np.arange(_FIRST, _LAST + 1) << _SHIFT).view(float)[:, None]
    t = edges[:-1] + np.diff(edges, axis=0) * (1 + np.polynomial.chebyshev.chebpts1(4))[:, None, None] / 2
    s = np.sqrt(5 * (t - _LEAST))
    cubics = np.concatenate([np.exp((_LEAST - t) / 2), (1 + s + s * s / 3) * np.exp(-s)], axis=2)
    # Björck and Pereyra (1970): Newton's divided differences, and from them the powers' coefficients.
    for k in range(1, 4):
        cubics[k:] = (cubics[k:] - cubics[k - 1 : -1]) / (t[k:] - t[:-k])
    for k in (2, 1, 0):
        cubics[k:-1] -= t[k] * cubics[k + 1 :]
    return np.pad(cubics[::-1], [(0, 0), (0, 1), (0, 0)])
