"""The most probable knobs of a spectrum, by L-BFGS on the evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.auto.kernel import Kernel, Slopes, Spectrum
from gsa_engine.methods.auto.prior import Prior

Cost = Callable[[Vector], tuple[float, Vector]]


def descend(cost: Cost, start: Vector, steps: Vector, iterations: int) -> tuple[Vector, float]:
    """The best knobs met, and their cost. A knob whose step is 0 stays where it is."""
    free = np.flatnonzero(steps)
    best = [start, np.inf]

    def scaled(moves: Vector) -> tuple[float, Vector]:
        knobs = start.copy()
        knobs[free] = np.clip(start[free] + moves * steps[free], -8, 8)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                value, gradient = cost(knobs)
        except (np.linalg.LinAlgError, FloatingPointError):  # a step too far: send the line search back
            return 1e6 + moves @ moves, 2 * moves
        if value < best[1]:
            best[:] = knobs, value
        return value, gradient[free] * steps[free]

    options = {"maxfun": iterations, "maxiter": iterations, "ftol": 1e-5, "maxcor": 12}
    minimize(scaled, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options)
    return np.asarray(best[0]), float(best[1])  # type: ignore[arg-type]


def optimism(runs: int) -> float:
    """How much a search among models makes the left-out error understate the true one, as measured on test models."""
    return float(np.exp(40 / max(runs, 20)))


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

    def kernel(self, knobs: Vector, extra: Matrix | None = None) -> Kernel:
        return Kernel(self.atoms, self.prior.spectrum(knobs), extra)

    def cost(self, knobs: Vector, kernel: Kernel, limit: float = 2.0) -> tuple[float, Vector]:
        """The negative log posterior of the knobs that gave this kernel, and its gradient."""
        penalty, slopes = restrained(kernel.spectrum, kernel.slopes(self.y), limit)
        gradient = self.prior.gradient(knobs, kernel.spectrum, slopes) + knobs
        return kernel.cost(self.y) + penalty + float(knobs @ knobs) / 2, gradient

    def learn(self) -> tuple[Vector, float]:
        """From a cold start: first the traits alone, with interactions held low, then everything."""
        traits = self.prior.steps(own=False)
        knobs, _ = descend(lambda knobs: self.cost(knobs, self.kernel(knobs), 0.3), self.prior.start(), traits, 16)
        return self.refine(knobs, 40)

    def refine(self, start: Vector, iterations: int, extra: Matrix | None = None) -> tuple[Vector, float]:
        return descend(lambda knobs: self.cost(knobs, self.kernel(knobs, extra)), start, self.prior.steps(), iterations)
