"""Functions of the inputs, with the way to choose the points at which they are integrated."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.sequences import sobol_points, sobol_sequence
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.inputs.joint.redrawing import Redrawing
from gsa_engine.posterior import Draws

# Of one call of the functions: the most points, and the most values that go in or come out.
_MOST_POINTS, _MOST_VALUES = 2**13, 2**22
_SHARED_VALUES = 2**16


@dataclass(frozen=True)
class Sample:
    """Points X (points, inputs) and weights that sum to 1, so that `g(X) @ weights` estimates E g."""

    X: Matrix
    weights: Vector
    cube: Matrix  # the points of the unit cube that gave X

    def variance(self, values: Matrix) -> Vector:
        """Of each row of `values` (functions, points)."""
        return np.asarray((values - (values @ self.weights)[:, None]) ** 2 @ self.weights)


@dataclass(frozen=True)
class PickFreezePoints:
    """Points X (points, inputs), and the way to draw some of their inputs again."""

    distribution: InputDistribution
    X: Matrix
    U: Matrix  # the numbers that draw them again
    weights: Vector | None = None  # if X covers only where the functions are not 0: mean(weights × g) estimates E g

    @property
    def independent(self) -> bool:
        """Whether X and the values that are drawn again are two plain samples of independent inputs."""
        return self.weights is None and self.distribution.independent

    def keeping(self, functions: Draws, kept: Iterable[Mask], size: int) -> Iterator[Matrix]:
        """The functions' values for each mask of the inputs that are kept, (inputs,) or (points, inputs).

        `size` is their number of values at one point. Several masks share a call, which saves most of its overhead.
        """
        points_per_call = min(_MOST_POINTS, _MOST_VALUES // max(size, self.X.shape[1]))
        kept, masks_per_call = iter(kept), max(points_per_call // len(self.X), 1)
        while masks := list(islice(kept, masks_per_call)):
            yield from np.split(functions(self._redrawing.points(masks)), len(masks), axis=1)

    @cached_property
    def _redrawing(self) -> Redrawing:
        return Redrawing(self.distribution, self.X, self.U)


@dataclass(frozen=True, kw_only=True)
class Integrand:
    """Several functions, which are integrated on common points of a Sobol' sequence."""

    functions: Draws
    distribution: InputDistribution
    effort: float = 1.0  # the share of the usual number of points that they can afford
    metric: Matrix | None = None  # (coordinates, coordinates): the inner product that sums a variance over them
    least_points: int = 128  # of a pick-freeze sample
    effective_size: float = np.inf  # of the finite sample, if any, from which the points are picked

    def values(self, X: Matrix) -> Matrix:
        """(functions, points), with each coordinate as a function of its own."""
        return self.functions(X).swapaxes(1, 2).reshape(-1, len(X))

    def values_at_each(self, samples: Iterable[Matrix], size: int) -> Iterator[Matrix]:
        """`values` of equal samples, which give `size` values each. Small ones share a call, to save its overhead."""
        samples = iter(samples)
        while some := list(islice(samples, max(_SHARED_VALUES // size, 1))):
            yield from np.split(self.values(np.vstack(some)), len(some), axis=1)

    def affordable(self, usual: float, least: int, most: int) -> int:
        """Its share of the usual points, within these bounds, and cut to a power of two as a Sobol' sequence needs."""
        return int(np.clip(2 ** np.floor(np.log2(max(self.effort * usual, 1))), least, max(least, most)))

    def sample(self, count: int) -> Sample:
        """So many points, the same at every call."""
        cube = sobol_points(len(self.distribution.names), count, 0)
        return Sample(self.distribution.from_unit_cube(cube), np.full(count, 1 / count), cube)

    def pick_freeze_points(self, start: int, count: int) -> PickFreezePoints:
        """So many, from this place in an endless sequence."""
        cube = sobol_sequence(2 * len(self.distribution.names), 0)(start, count)
        return PickFreezePoints(self.distribution, self.distribution.from_unit_cube(cube[:, 0::2]), cube[:, 1::2])


def when_needed(make: Callable[[], Draws]) -> Draws:
    """Functions that are costly to set up, and may never be evaluated."""
    made = cache(make)
    return lambda X: made()(X)


@dataclass(frozen=True)
class PosteriorIntegrands:
    """One output's posterior, ready to be integrated."""

    mean: Integrand
    draws: Integrand  # the mean first; only their differences from it are used, so they may have fewer coordinates
    control: Integrand | None = None  # a cheaper function that is close to the mean, as a control variate
