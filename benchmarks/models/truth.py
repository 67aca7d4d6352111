"""A simulator's true indices with their standard errors, by pick-freeze on independently scrambled Sobol' samples."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from benchmarks.models.problem import Problem

REPLICATES = 8
BLOCK = 4096  # rows simulated at once, so that a time-stepping model's state stays in the cache
CONTROL_LOG2_ROWS = 15  # of each replicate that gives the control variate's own moments
PLAIN_FROM = 13  # a problem with fewer log2 rows than this is too slow for a plain estimate


def true_indices(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The first-order, then the total indices (2 inputs,), and their standard errors.

    A slow simulator gets a control variate: the moments of a neural network that mimics it, on the same rows, are
    replaced by the network's moments on many more. A poor network raises the standard error but adds no bias.
    """

    def simulate(unit: np.ndarray) -> np.ndarray:
        return problem.model(problem.from_unit(unit))

    d, log2_rows = len(problem.inputs), problem.truth_log2_rows
    moments = _moments(simulate, d, log2_rows, stream=0)
    if log2_rows < PLAIN_FROM:
        control = _network(simulate, d)
        moments += _moments(control, d, CONTROL_LOG2_ROWS, stream=1) - _moments(control, d, log2_rows, stream=0)
    parts, variance = moments[:, :-1], moments[:, -1:]
    indices = parts.mean(axis=0) / variance.mean()
    spread = (parts - indices * variance).std(axis=0, ddof=1) / variance.mean()  # the delta method for a ratio
    return indices.clip(0, 1), spread / np.sqrt(REPLICATES)


def _moments(function: Callable, d: int, log2_rows: int, stream: int) -> np.ndarray:
    """For each replicate: Saltelli's first-order variances, Jansen's total ones, and the variance (2 d + 1 columns)."""
    rows = []
    for replicate in range(REPLICATES):
        unit = qmc.Sobol(2 * d, rng=np.random.default_rng([stream, replicate, 7])).random_base2(log2_rows)
        a, b = np.hsplit(unit.clip(1e-12, 1 - 1e-12), 2)
        points = np.vstack([np.where(from_b, b, a) for from_b in (False, True, *np.eye(d, dtype=bool))])
        y = np.concatenate([function(points[start : start + BLOCK]) for start in range(0, len(points), BLOCK)])
        y = y.reshape(d + 2, -1)
        change, centred = y[2:] - y[0], y[1] - y.mean()
        rows.append([*(centred * change).mean(axis=1), *(change**2).mean(axis=1) / 2, y.var()])
    return np.array(rows)


def _network(function: Callable, d: int) -> Callable:
    from sklearn.neural_network import MLPRegressor

    unit = qmc.Sobol(d, rng=np.random.default_rng(99)).random_base2(11)
    y = function(unit)
    network = MLPRegressor(hidden_layer_sizes=(32, 32), activation="tanh", solver="lbfgs", max_iter=2000, tol=1e-7)
    network.set_params(alpha=0.01, random_state=0).fit(3 * unit - 1.5, (y - y.mean()) / y.std())
    return lambda points: y.mean() + y.std() * network.predict(3 * points - 1.5)
