"""Evaluating a function of many points in bounded memory."""

from collections.abc import Callable

import numpy as np

from gsa_engine.core.arrays import Matrix

_CHUNK = 1024  # points at a time: a linear model holds up to some thousands of terms at each


def in_chunks(function: Callable[[Matrix], Matrix], X: Matrix, size: int = _CHUNK) -> Matrix:
    """`function` at X (points, inputs), a few points at a time. The last axis of its value is the points."""
    return np.hstack([function(chunk) for chunk in np.array_split(X, max(-(-len(X) // size), 1))])
