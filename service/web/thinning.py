"""Fewer values than there are, for a drawing."""

import random
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from gsa_engine.core.arrays import Vector

T = TypeVar("T")

_DIGITS = 4  # of a curve's range, which is finer than a pixel


def thinned(items: Sequence[T], most: int) -> list[T]:
    """In their order. Drawn at random, since a stride would pick one stripe of a Sobol' sequence or a grid."""
    return [items[at] for at in sorted(random.Random(0).sample(range(len(items)), min(most, len(items))))]


def outline(values: Vector, points: int, logarithm: bool = False) -> list[float | None]:
    """A curve in at most so many points, an even number; None where it has no value.

    Each stretch of a longer curve gives its least and its greatest value, so that no narrow peak is lost.
    """
    if len(values) > points:
        starts = np.linspace(0, len(values), points // 2, endpoint=False).astype(int)
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        falls = values[starts] > values[np.r_[starts[1:], len(values)] - 1]
        values = np.where(falls, [high, low], [low, high]).T.ravel()
    with np.errstate(all="ignore"):
        values = np.log(values) if logarithm else values
        known = np.isfinite(values)
        spread = np.ptp(values[known]) if known.any() else 0
    digits = _DIGITS - int(np.floor(np.log10(spread))) if 0 < spread < np.inf else 330
    return [round(value, digits) if there else None for value, there in zip(values.tolist(), known, strict=True)]
