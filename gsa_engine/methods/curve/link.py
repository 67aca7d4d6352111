"""The scale on which a curve is modelled. Its indices are always those of the curve itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from gsa_engine.core.arrays import Matrix

_POWERS = (0.4, 0.1)  # between the identity and the logarithm, which a curve that touches 0 does not have
# Heuristics. A curve rests on a floor if this share of its values lies this near it, relative to their range.
_RESTING_SHARE, _NEAR = 0.1, 0.01
_OVERSHOOT = 1e-4  # of the range: a solver's error may take a value so far past a floor
_UNDERFLOW = 1e-30  # smaller numbers would soon leave single precision's range, where arithmetic is slow


@dataclass(frozen=True)
class PowerLink:
    """z = ((y − floor) / span)^power. A negative span measures down from a ceiling. Power 1 has no floor.

    Beyond z = 1, the largest value that it was chosen from, it goes on in a straight line, so no prediction explodes.
    """

    power: float = 1.0
    floor: float = 0.0
    span: float = 1.0

    def suits(self, Y: Matrix) -> bool:
        """Whether no value lies beyond the floor."""
        ends = (np.array([np.nanmin(Y), np.nanmax(Y)]) - self.floor) / self.span
        return self.power == 1 or bool(ends.min() >= -_OVERSHOOT)

    def encode(self, Y: Matrix) -> Matrix:
        if self.power == 1:
            return Y
        height = np.maximum((Y - self.floor) / self.span, 0)
        return np.asarray(np.minimum(height, 1) ** self.power + self.power * np.maximum(height - 1, 0))

    def decode(self, Z: Matrix) -> Matrix:
        if self.power == 1:
            return Z
        height = np.clip(Z, 1e-10, 1) ** (1 / self.power) + np.maximum(Z - 1, 0) / self.power
        return cast(Matrix, self.floor + self.span * height)

    def change_from(self, Z: Matrix) -> Callable[[Matrix], Matrix]:
        """What a step from Z on the link's scale adds to the decoded values."""
        if self.power == 1:
            return lambda step: step
        height = self._height(Z)
        return lambda step: (self._height(Z + step) - height) * self.span

    def decode_sample(self, Z: Matrix) -> Matrix:
        """`decode` for many numbers, which may be in single precision. The floor is added in double."""
        return np.asarray(Z, float) if self.power == 1 else self.span * self._height(Z).astype(float) + self.floor

    def _height(self, Z: Matrix) -> Matrix:
        """The power is taken by logarithms, which NumPy does several times as fast."""
        below = np.clip(Z, max(_UNDERFLOW**self.power, 1e-10), 1)
        beyond = np.maximum(Z, 1)
        beyond -= 1
        beyond *= 1 / self.power
        np.log(below, out=below)
        below *= 1 / self.power
        beyond += np.exp(below, out=below)
        return np.asarray(beyond)

    def bounded(self, Y: Matrix) -> Matrix:
        """Cut off at the floor."""
        return Y if self.power == 1 else np.asarray((np.maximum if self.span > 0 else np.minimum)(Y, self.floor))

    def slope(self, Y: Matrix) -> Matrix:
        """|dy/dz| at these values."""
        height = np.clip((Y - self.floor) / self.span, 0, 1)
        return np.asarray(abs(self.span) / self.power * height ** (1 - self.power))


def candidate_links(low: float, high: float, Y: Matrix) -> list[PowerLink]:
    """The identity, then powers of the distance from 0 and from any floor or ceiling. Y has the range [low, high]."""
    near, ends = _NEAR * (high - low), []
    for floor, top in ((low, high), (high, low)):
        from_zero = PowerLink(_POWERS[0], 0.0, top or 1.0)
        # Far from 0, a power is as good as a straight line.
        if abs(floor) < abs(top) / 2 and from_zero.suits(np.array([low, high])):
            ends.append((0.0, top))
            if abs(floor) <= near:
                continue
        if np.mean(np.abs(Y - floor) <= near) >= _RESTING_SHARE:
            ends.append((floor, top - floor))
    return [PowerLink(), *(PowerLink(power, *end) for end in ends for power in _POWERS)]
