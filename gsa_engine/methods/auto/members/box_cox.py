"""A spectrum of a power of the shifted output, which makes power laws, peaks and long tails simple."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.methods.auto.members.linear import Link
from gsa_engine.methods.auto.members.spectral import WithSpectrum
from gsa_engine.methods.auto.optimiser import descend


@dataclass(frozen=True)
class _Tuning:
    """Heuristics, set on benchmarks/models/tuning.py."""

    log_shift: float = -1.0  # the prior on the floor's distance below the least result
    log_shift_spread: float = 1.5
    power_spread: float = 0.7  # about the logarithm
    most_log_growth: float = 1.5  # of a prediction beyond the greatest result
    start_shift: float = 0.3
    step: float = 0.4
    iterations: int = 45


_TUNING = _Tuning()


@dataclass(frozen=True)
class BoxCox(Link):
    """z = (((y − floor) / typical)^power − 1) / power, standardised: Box and Cox's family, the log at power 0."""

    floor: float
    power: float
    log_typical: float
    log_span: tuple[float, float]  # of y − floor in the runs
    centre: float = 0.0
    scale: float = 1.0
    keeps_closed_form: ClassVar[bool] = False

    @staticmethod
    def of(y: Vector, hyper: Vector) -> "BoxCox":
        """`hyper` holds two standard normals: the floor's distance below the runs, and the power."""
        floor = float(y.min() - np.exp(_TUNING.log_shift_spread * hyper[0] + _TUNING.log_shift))
        logs = np.log(y - floor)
        raw = BoxCox(
            floor,
            _TUNING.power_spread * float(hyper[1]) + 1e-9,
            float(logs.mean()),
            (float(logs.min()), float(logs.max())),
        )
        z = raw.forward(y)
        return replace(raw, centre=float(z.mean()), scale=float(z.std()))

    def forward(self, y: Vector) -> Vector:
        logs = np.log(np.maximum(y - self.floor, np.exp(self.log_span[0] - 1)))  # a later run may be below the floor
        return np.asarray((np.expm1(self.power * (logs - self.log_typical)) / self.power - self.centre) / self.scale)

    def backward(self, z: Vector) -> Vector:
        logs = np.log1p(np.maximum(self.power * (z * self.scale + self.centre), 1e-12 - 1)) / self.power
        # Far beyond the largest run, the inverse would fundamental a small error into most of the variance.
        return np.asarray(
            np.exp(np.minimum(logs + self.log_typical, self.log_span[1] + _TUNING.most_log_growth)) + self.floor
        )

    def to_latent(self, X: Matrix, y: Vector) -> Vector:
        return self.forward(y)

    def to_output(self, X: Matrix, z: Vector) -> Vector:
        return self.backward(z)

    def slope(self, z: Vector) -> Vector:
        return np.asarray((self.backward(z + 0.05) - self.backward(z - 0.05)) / 0.1)

    def log_jacobian(self, y: Vector) -> float:
        logs = np.log(y - self.floor)
        return float(np.sum(self.power * (logs - self.log_typical) - logs) - len(y) * np.log(self.scale))


@dataclass(frozen=True, kw_only=True)
class BoxCoxMember(WithSpectrum):
    name: Literal["box_cox"] = "box_cox"
    transform: BoxCox

    @classmethod
    def learn(cls, context: LearningContext) -> Self | None:
        active = context.active
        objective, y = active.objective, active.data.y
        if np.sum(y == y.min()) > 2:  # a value that many runs share can be stretched into any evidence
            return None

        def cost(both: Vector) -> tuple[float, Vector]:
            hyper, own = both[:-2], both[-2:]
            transform, kernel = BoxCox.of(y, own), objective.kernel(hyper)
            z, jacobian = transform.forward(y), transform.log_jacobian(y)
            value, gradient = replace(objective, y=z).cost(hyper, kernel)
            nearby, alpha = [BoxCox.of(y, own + step) for step in 1e-6 * np.eye(2)], kernel.weights(z)
            by_own = [(alpha @ (one.forward(y) - z) - one.log_jacobian(y) + jacobian) / 1e-6 for one in nearby]
            return value - jacobian + float(own @ own) / 2, np.r_[gradient, by_own + own]

        start = np.r_[active.start, _TUNING.start_shift, 0]
        steps = np.r_[objective.prior.steps(), _TUNING.step, _TUNING.step]
        both, value = descend(cost, start, steps, _TUNING.iterations, rival=active.cost)
        return cls(
            columns=active.columns,
            log_evidence=active.log_evidence(value),
            hyper=both[:-2].tolist(),
            runs=len(context.data.y),
            transform=BoxCox.of(y, both[-2:]),
        )

    def link(self, marginals: tuple[Marginal, ...]) -> Link:
        return self.transform
