"""Endless space-filling sequences in the unit cube, read at any position."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from gsa_engine.core.arrays import Matrix

Points = Callable[[int, int], Matrix]  # (start, count) to those positions' points


def sobol_points(inputs: int, count: int, *seeds: int) -> Matrix:
    """The start of a scrambled Sobol' sequence."""
    return sobol_sequence(inputs, *seeds)(0, count)


def sobol_sequence(inputs: int, *seeds: int) -> Points:
    engine = qmc.Sobol(inputs, rng=np.random.default_rng(list(seeds)))

    def points(start: int, count: int) -> Matrix:
        if start < engine.num_generated:
            engine.reset()
        if start > engine.num_generated:  # linear in the distance, so the engine stays where it was last read
            engine.fast_forward(start - engine.num_generated)
        if start == 0:  # SciPy warns of a first draw that is no power of two, and warning filters are not thread-safe
            return np.asarray(np.vstack([engine.random(1), engine.random(max(count - 1, 0))])[:count] + 2.0**-31)
        return np.asarray(engine.random(count) + 2.0**-31)  # the middle of its cell, never 0

    return points


def latin_hypercubes(inputs: int, size: int, seed: int) -> Points:
    """One Latin hypercube of the given size after another."""
    size = max(min(size, 20_000_000 // inputs), 2)
    last: dict[int, Matrix] = {}

    def block(number: int) -> Matrix:
        if number not in last:
            last.clear()
            last[number] = qmc.LatinHypercube(inputs, rng=np.random.default_rng([seed, number])).random(size)
        return last[number]

    def points(start: int, count: int) -> Matrix:
        numbers = range(start // size, (start + max(count, 1) - 1) // size + 1)
        return np.vstack([block(k)[max(start - k * size, 0) : start + count - k * size] for k in numbers])

    return points
