"""Gu and Wu: `screening`."""

from itertools import combinations

import numpy as np
from scipy.stats import qmc

from benchmarks.literature.common import mean_and_error, sample_of
from benchmarks.models.problem import cube
from benchmarks.models.yardstick import morris
from gsa_engine.methods.screening import Screening, kept_inputs

TABLE_2 = {300: (7.11, 9.58), 500: (9.26, 2.95), 1000: (10, 1.36)}


def whole_morris(x, rng):
    """Eq. 12, with its remaining first- and second-order coefficients drawn from the normal law."""
    w = 2 * x[:, :20] - 1
    w[:, [2, 4, 6]] = 2 * (1.1 * x[:, [2, 4, 6]] / (x[:, [2, 4, 6]] + 0.1) - 0.5)
    pairs = np.transpose([w[:, i] * w[:, j] for i, j in combinations(range(20), 2) if j >= 6])
    return morris(x) + w[:, 10:] @ rng.normal(size=10) + pairs @ rng.normal(size=pairs.shape[1])


def rows():
    for runs, (true, false) in TABLE_2.items():
        kept = []
        for seed in range(20):
            X = qmc.LatinHypercube(1000, rng=seed).random(runs)
            sample = sample_of(cube(1000), X, whole_morris(X, np.random.default_rng([seed, 1])))
            kept.append(np.array(kept_inputs(sample, Screening().layers)))
        found, others = [np.sum(one < 10) for one in kept], [np.sum(one >= 10) for one in kept]
        figure = f"Table II, 1,000 inputs, {runs:,} runs, 20 designs"
        yield f"{figure}: true inputs", f"{true:.2f}", mean_and_error(found), np.mean(found) >= true
        enough = np.mean(others) <= false + 3 * np.std(others, ddof=1) / np.sqrt(20)
        idle = np.mean([np.sum(one >= 20) for one in kept])
        yield f"{figure}: false inputs", f"{false:.2f}", f"{mean_and_error(others)} (dummies {idle:.2f})", enough
