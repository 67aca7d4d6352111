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

    least_progress: float = 0.2  # in log evidence for each iteration
    window: int = 4  # iterations over which progress is measured
    race_window: int = 2  # the same, where a cost is needed
    bound: float = 8.0  # on a hyperparameter, in prior standard deviations
    memory: int = 12  # of L-BFGS
    relative_tolerance: float = 1e-5  # of L-BFGS, on the fall in cost in one iteration


_TUNING = _Tuning()
_FAILED_COST = 1e6  # stands in for a cost that cannot be computed


def descend(
    cost: Cost,
    start: Vector,
    steps: Vector,
    iterations: int,
    *,
    progress: float = _TUNING.least_progress,
    needed: float = np.inf,
) -> tuple[Vector, float]:
    """The best hyperparameters met, and their cost. `steps` preconditions them; one whose step is 0 stays fixed.

    It ends early once the cost falls by less than `progress` an iteration, on average over the last few, or
    too slowly to reach the cost that is `needed` in the iterations that are left.
    `iterations` also caps the evaluations. If none succeeds, it returns `start` and an infinite cost.
    """
    free = np.flatnonzero(steps)
    origin, scales, best, least = start[free], steps[free], start, np.inf

    def scaled(moves: Vector) -> tuple[float, Vector]:
        nonlocal best, least
        hyper = start.copy()
        hyper[free] = (origin + moves * scales).clip(-_TUNING.bound, _TUNING.bound)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                value, gradient = cost(hyper)
        except (np.linalg.LinAlgError, FloatingPointError):  # a step too far: send the line search back
            return _FAILED_COST + moves @ moves, 2 * moves
        if value < least:
            best, least = hyper, value
        return value, gradient[free] * scales

    history: list[float] = []

    def slower_than(rate: float, window: int) -> bool:
        return len(history) > window and history[-1 - window] - least < rate * window

    def stop_if_slow(_: Vector) -> None:
        history.append(least)
        to_arrive = (least - needed) / max(iterations - len(history), 1)
        if slower_than(progress, _TUNING.window) or slower_than(to_arrive, _TUNING.race_window):
            raise StopIteration

    options = {
        "maxfun": iterations,
        "maxiter": iterations,
        "ftol": _TUNING.relative_tolerance,
        "maxcor": _TUNING.memory,
    }
    minimize(scaled, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options, callback=stop_if_slow)
    return best, float(least)
