"""A spectrum of a power of the shifted output, which makes power laws, peaks and long tails simple."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Json, Vector
from gsa_engine.methods.auto.descent import Evidence, descend


@dataclass(frozen=True)
class Warp:
    """z = (((y − floor) / typical)^power − 1) / power, standardised: Box and Cox's family, the log at power 0."""

    floor: float
    power: float
    log_typical: float
    log_span: tuple[float, float]  # of y − floor in the runs
    centre: float = 0.0
    scale: float = 1.0

    @staticmethod
    def of(y: Vector, knobs: Vector) -> "Warp":
        """`knobs` are two standard normals: the floor's distance below the runs, and the power."""
        floor = float(y.min() - np.exp(1.5 * knobs[0] - 1))
        logs = np.log(y - floor)
        raw = Warp(floor, 0.7 * float(knobs[1]) + 1e-9, float(logs.mean()), (float(logs.min()), float(logs.max())))
        z = raw.forward(y)
        return replace(raw, centre=float(z.mean()), scale=float(z.std()))

    def forward(self, y: Vector) -> Vector:
        logs = np.log(np.maximum(y - self.floor, np.exp(self.log_span[0] - 1)))  # a later run may be below the floor
        return np.asarray((np.expm1(self.power * (logs - self.log_typical)) / self.power - self.centre) / self.scale)

    def backward(self, z: Vector) -> Vector:
        logs = np.log1p(np.maximum(self.power * (z * self.scale + self.centre), 1e-12 - 1)) / self.power
        # Far beyond the largest run, the inverse would turn a small error into most of the variance.
        return np.asarray(np.exp(np.minimum(logs + self.log_typical, self.log_span[1] + 1.5)) + self.floor)

    def log_slope(self, y: Vector) -> float:
        logs = np.log(y - self.floor)
        return float(np.sum(self.power * (logs - self.log_typical) - logs) - len(y) * np.log(self.scale))


def learn_warp(evidence: Evidence, knobs: Vector, rival: float) -> Json | None:
    y = evidence.y
    if np.sum(y == y.min()) > 2:  # a value that many runs share can be stretched into any evidence
        return None

    def cost(both: Vector) -> tuple[float, Vector]:
        knobs, own = both[:-2], both[-2:]
        warp, kernel = Warp.of(y, own), evidence.kernel(knobs)
        z, slope = warp.forward(y), warp.log_slope(y)
        value, gradient = replace(evidence, y=z).cost(knobs, kernel)
        nearby, pull = [Warp.of(y, own + step) for step in 1e-6 * np.eye(2)], kernel.weights(z)
        slopes = [(pull @ (one.forward(y) - z) - one.log_slope(y) + slope) / 1e-6 for one in nearby]
        return value - slope + float(own @ own) / 2, np.r_[gradient, slopes + own]

    both, value = descend(cost, np.r_[knobs, 0.3, 0], np.r_[evidence.prior.steps(), 0.4, 0.4], 45, rival=rival)
    return {"knobs": both[:-2].tolist(), "warp": asdict(Warp.of(y, both[-2:])), "cost": value}
