"""The output's transform: Box and Cox's (1964), of the odds of a result between two ends just beyond the runs.

A distant upper end leaves the shifted Box–Cox transform, for a long tail. A near one also stretches the results that
crowd below a soft ceiling, as a logit does.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.methods.auto.warped.tuning import TUNING

PARAMETERS = 3
_STEP = 1e-6  # of finite differences
_MOVES = _STEP * np.eye(PARAMETERS + 1, PARAMETERS, -1)


@dataclass(frozen=True)
class BoxCox:
    """Several transforms of the same results: z ∝ ((y − origin) / (end − y))^power, standardised at the runs."""

    y: Vector  # (runs,)
    hyper: Matrix  # (transforms, 3), as standard normals: the power, log (min y − origin) and log (end − max y)
    stochastic: bool  # then each is linear, since the mean of a transformed result is not the transform of its mean

    @cached_property
    def side(self) -> Vector:
        """−1 for a run at a floor, +1 for one at a ceiling, and otherwise 0."""
        least, greatest = (self.y == end for end in (self.y.min(), self.y.max()))
        side = 1.0 * greatest * (greatest.sum() >= TUNING.least_ties) - least * (least.sum() >= TUNING.least_ties)
        return np.asarray(side * (not self.stochastic))

    @cached_property
    def _end(self) -> Matrix:
        return np.asarray(self.y.max() + np.exp(TUNING.log_room[0] + TUNING.log_room[1] * self.hyper[:, 2:]))

    @cached_property
    def _parts(self) -> tuple[Matrix, ...]:
        power = TUNING.power[0] + TUNING.power[1] * self.hyper[:, :1] + 1e-9  # never exactly 0
        if self.stochastic:
            power = np.ones_like(power)
        origin = self.y.min() - np.exp(TUNING.log_shift[0] + TUNING.log_shift[1] * self.hyper[:, 1:2])
        logs = np.log(self.y - origin) - np.log(self._end - self.y)
        average = np.full((len(self.y), 1), 1 / len(self.y))
        typical = logs @ average
        raw = np.expm1(power * (logs - typical)) / power
        centre = raw @ average
        scale = np.sqrt(np.square(raw - centre) @ average)
        return power, origin, typical, centre, scale, logs, (raw - centre) / scale

    @property
    def z(self) -> Matrix:
        """The transformed results (transforms, runs)."""
        return self._parts[-1]

    @cached_property
    def _log_slopes(self) -> Matrix:
        power, origin, typical, _, scale, logs, _ = self._parts
        slopes = 1 / (self.y - origin) + 1 / (self._end - self.y)
        return np.asarray(power * (logs - typical) + np.log(slopes / scale))

    @property
    def by_y(self) -> Matrix:
        """dz/dy (transforms, runs)."""
        return np.asarray(np.exp(self._log_slopes))

    def log_jacobian(self, counted: Vector) -> Vector:
        """Σ log dz/dy over the runs, each so many times as it is `counted` (transforms,)."""
        return np.asarray(self._log_slopes @ counted)

    def inverse(self, z: Matrix) -> Matrix:
        """y for latent values (transforms, points), within any floor and ceiling."""
        power, origin, typical, centre, scale, *_ = self._parts
        low, high = self.y.min(), self.y.max()
        if self.stochastic:
            return cast(Matrix, self.y.mean() + self.y.std() * z)
        # Far beyond the greatest run, the inverse would turn a small error into most of the variance.
        top = high if self.side.max() > 0 else low + TUNING.most_growth * (high - low)
        logs = np.log(np.maximum(z * (power * scale) + (1 + power * centre), 1e-12)) / power + typical
        y = origin + (self._end - origin) / (1 + np.exp(np.minimum(-logs, 200)))
        return cast(Matrix, np.clip(y, low if self.side.min() < 0 else -np.inf, top))

    def excess(self, y: Matrix) -> Matrix:
        """How far values lie above the greatest result, where no run has checked the transform."""
        return cast(Matrix, np.maximum(y - self.y.max(), 0) * (not self.stochastic))


def with_differences(hyper: Vector) -> Matrix:
    """The hyperparameters, then each moved by a small step (4, 3)."""
    return np.asarray(hyper + _MOVES)


def differences(values: Matrix) -> Matrix:
    """The derivatives (3, …) of anything computed for `with_differences`."""
    return np.asarray((values[1:] - values[0]) / _STEP)
