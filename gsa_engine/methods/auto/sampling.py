"""The grid on which members that have no closed form are sampled, which each can evaluate in its own fast way.

A grid is two independent samples A and B of the inputs, one above the other. Swapping some inputs between its halves
gives the points that the estimators need. The short grid is the first PAIRS pairs of points.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.cache import cached_property
from gsa_engine.core.sequences import sobol_sequence
from gsa_engine.inputs.marginals import Marginal, from_unit_cube
from gsa_engine.integration.pick_freeze import PickFreeze
from gsa_engine.posterior import VarianceComponent

PAIRS = 512  # of the short grid, which is evaluated after every update; refinement.py removes most of its error

# From some inputs to several functions' values on a grid with those inputs swapped (functions, 2 × pairs).
Swapped = Callable[[tuple[int, ...]], Matrix]


@dataclass(frozen=True)
class Grid:
    """A pick-freeze design of any length, from one Sobol' sequence."""

    marginals: tuple[Marginal, ...]
    ranking: list[int]  # the inputs that it varies, the most important first: a sequence's first dimensions are best

    def stretch(self, start: int, pairs: int) -> Matrix:
        """Its pairs from number `start` on: A above B (2 × pairs, inputs). Inputs outside `ranking` are 0."""
        unit = _unit_points(2 * len(self.ranking), start, pairs)
        X = np.zeros((2 * pairs, max(self.ranking) + 1))
        marginals = tuple(self.marginals[i] for i in self.ranking)
        X[:, self.ranking] = from_unit_cube(marginals, np.vstack([unit[:, 0::2], unit[:, 1::2]]))
        return X

    @cached_property
    def short(self) -> Matrix:
        """The short grid (2 × PAIRS, inputs)."""
        return self.stretch(0, PAIRS)


@lru_cache(maxsize=16)
def _unit_points(dimension: int, start: int, count: int) -> Matrix:
    """Cached, since scrambling a sequence takes longer than evaluating a member on these few points."""
    return sobol_sequence(dimension, 0)(start, count)


def swap(values: Matrix) -> Matrix:
    """Exchanges a grid's halves along the last axis."""
    half = values.shape[-1] // 2
    return np.concatenate([values[..., half:], values[..., :half]], axis=-1)


def rounded(values: Matrix) -> Matrix:
    """Rounded to about 1e-6, far below the standard deviation of the least nugget.

    A change of units changes the last digits, and the optimiser would amplify that into a different fit.
    """
    return np.asarray(np.round(values * 2.0**20) / 2.0**20)


class VarianceAnalysis(Protocol):
    """Several functions' moments and Sobol' indices under independent inputs."""

    @property
    def moments(self) -> Matrix:
        """Each one's mean and variance (functions, 2)."""

    def indices(self, components: Sequence[VarianceComponent]) -> Matrix:
        """Each component's share of each function's variance (functions, components)."""


def pick_freeze(swapped: Swapped, segments: int = 1) -> PickFreeze:
    """The sampler of these functions on their grid."""
    return PickFreeze(
        swapped(())[..., None], lambda sets: (swapped(inputs)[..., None] for inputs in sets), None, segments
    )
