"""L-BFGS for hyperparameters with standard normal priors, which stops as soon as more steps would not pay."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from gsa_engine.core.arrays import Vector

Cost = Callable[[Vector], tuple[float, Vector]]  # a negative log posterior and its gradient


@dataclass(frozen=True)
class _Tuning:
    """Heuristics, which trade the time of a fit against its evidence."""

    window: int = 4  # iterations over which progress is measured
    least_progress: float = 0.2  # in log evidence for each iteration
    bound: float = 8.0  # on a hyperparameter, in prior standard deviations
    memory: int = 12  # of L-BFGS
    relative_tolerance: float = 1e-5  # of L-BFGS, on the fall in cost in one iteration


_TUNING = _Tuning()
_FAILED_COST = 1e6  # stands in for a cost that cannot be computed


def descend(
    cost: Cost, start: Vector, steps: Vector, iterations: int, *, progress: float = _TUNING.least_progress
) -> tuple[Vector, float]:
    """The best hyperparameters met, and their cost. `steps` preconditions them; one whose step is 0 stays fixed.

    It ends early once the cost falls by less than `progress` an iteration, on average over the last few.
    `iterations` also caps the evaluations. If none succeeds, it returns `start` and an infinite cost.
    """
    free = np.flatnonzero(steps)
    best, least = start, np.inf

    def scaled(moves: Vector) -> tuple[float, Vector]:
        nonlocal best, least
        hyper = start.copy()
        hyper[free] = np.clip(start[free] + moves * steps[free], -_TUNING.bound, _TUNING.bound)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                value, gradient = cost(hyper)
        except (np.linalg.LinAlgError, FloatingPointError):  # a step too far: send the line search back
            return _FAILED_COST + moves @ moves, 2 * moves
        if value < least:
            best, least = hyper, value
        return value, gradient[free] * steps[free]

    history: list[float] = []

    def stop_if_slow(_: Vector) -> None:
        history.append(least)
        if len(history) > _TUNING.window and history[-1 - _TUNING.window] - least < progress * _TUNING.window:
            raise StopIteration

    options = {
        "maxfun": iterations,
        "maxiter": iterations,
        "ftol": _TUNING.relative_tolerance,
        "maxcor": _TUNING.memory,
    }
    minimize(scaled, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options, callback=stop_if_slow)
    return best, float(least)
