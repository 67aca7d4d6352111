"""The most probable knobs of a spectrum, by L-BFGS on the evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.kernel import Kernel, Slopes, Spectrum
from gsa_engine.methods.auto.prior import Prior

Cost = Callable[[Vector], tuple[float, Vector]]
_MOST_ENTANGLED = 25  # inputs; among more, interactions without main effects cannot be found
_WINDOW = 4
_LEAST_PACE = 0.2  # in log evidence for each step


def descend(
    cost: Cost, start: Vector, steps: Vector, iterations: int, *, rival: float = np.inf
) -> tuple[Vector, float]:
    """The best knobs met, and their cost. A knob whose step is 0 stays where it is.

    It ends early once the cost has all but stopped falling, or falls too slowly to beat the `rival` cost.
    """
    free = np.flatnonzero(steps)
    best, least = start, np.inf

    def scaled(moves: Vector) -> tuple[float, Vector]:
        nonlocal best, least
        knobs = start.copy()
        knobs[free] = np.clip(start[free] + moves * steps[free], -8, 8)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                value, gradient = cost(knobs)
        except (np.linalg.LinAlgError, FloatingPointError):  # a step too far: send the line search back
            return 1e6 + moves @ moves, 2 * moves
        if value < least:
            best, least = knobs, value
        return value, gradient[free] * steps[free]

    history: list[float] = []

    def watch(_: Vector) -> None:
        history.append(least)
        if len(history) > _WINDOW:
            pace = (history[-1 - _WINDOW] - least) / _WINDOW
            if pace < _LEAST_PACE or least - pace * (iterations - len(history)) / 2 > rival:
                raise StopIteration

    options = {"maxfun": iterations, "maxiter": iterations, "ftol": 1e-5, "maxcor": 12}
    minimize(scaled, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options, callback=watch)
    return best, float(least)


def optimism(runs: int, inputs: int) -> float:
    """How much a search among models makes the left-out error understate the true one, as measured on test models."""
    return float(np.exp(min((20 + 3 * inputs) / runs, 4)))


def restrained(spectrum: Spectrum, slopes: Slopes, limit: float) -> tuple[float, Slopes]:
    """A penalty on inputs whose factor in the product varies by more than `limit`.

    On a Sobol' design a high interaction can mimic the main effects, with as good an evidence and absurd indices.
    """
    sums = spectrum.variances.sum(axis=1)
    excess = np.maximum(np.log(sums * spectrum.readiness / limit), 0)
    variances = slopes.variances + (10 * excess / sums)[:, None] * spectrum.variances
    return float(5 * excess @ excess), replace(slopes, variances=variances, readiness=slopes.readiness + 10 * excess)


@dataclass(frozen=True)
class Evidence:
    """The runs that hyperparameters are learned from."""

    prior: Prior
    atoms: Matrix  # at the runs (inputs, atoms, runs)
    y: Vector
    limit: float = 2.0  # on the variance of an input's factor in the product

    def kernel(self, knobs: Vector, extra: Matrix | None = None) -> Kernel:
        return Kernel(self.atoms, self.prior.spectrum(knobs), extra)

    def cost(self, knobs: Vector, kernel: Kernel) -> tuple[float, Vector]:
        """The negative log posterior of the knobs that gave this kernel, and its gradient."""
        penalty, slopes = restrained(kernel.spectrum, kernel.slopes(self.y), self.limit)
        gradient = self.prior.gradient(knobs, kernel.spectrum, slopes) + knobs
        return kernel.cost(self.y) + penalty + float(knobs @ knobs) / 2, gradient

    def learn(self) -> "Lesson":
        """First with interactions held low. If that explains little, also from a start with little else."""
        lesson = self._learn_from(self.prior.start(), replace(self, limit=0.3))
        if lesson.error > 0.15 and 1 < len(self.atoms) <= _MOST_ENTANGLED:
            loose = replace(self, limit=30.0)
            other = loose._learn_from(self.prior.entangled_start(), loose)
            if other.cost < lesson.cost - 5:
                return other
        return lesson

    def _learn_from(self, start: Vector, first: "Evidence") -> "Lesson":
        knobs, _ = descend(lambda knobs: first.cost(knobs, self.kernel(knobs)), start, self.prior.steps(own=False), 16)
        knobs, cost = self.refine(knobs, 40)
        kernel = self.kernel(knobs)
        return Lesson(self, knobs, cost, kernel, float(np.mean(kernel.left_out(self.y) ** 2)))

    def refine(self, start: Vector, iterations: int, extra: Matrix | None = None) -> tuple[Vector, float]:
        return descend(lambda knobs: self.cost(knobs, self.kernel(knobs, extra)), start, self.prior.steps(), iterations)


@dataclass(frozen=True)
class Lesson:
    evidence: Evidence
    knobs: Vector
    cost: float
    kernel: Kernel
    error: float  # left out
