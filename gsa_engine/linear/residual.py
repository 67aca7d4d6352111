"""Random functions that stand for the part of a response that a linear model's terms leave out."""

from collections.abc import Sequence

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.posterior import Functions

# Heuristics. What a fit has missed is finer than what it found, and lies mostly, but not only, in the inputs that act.
_FREQUENCIES = 48  # each gives a sine and a cosine
_PERIODS = (1.0, 4.0)  # the fewest and the most, over an input's range of probability
_INPUTS_IN_EACH = 3  # picked with replacement, so a dominant input is often alone
_SPREAD_EVENLY = 0.2  # the share of the picks that ignore the total indices


def residual_functions(marginals: Sequence[Marginal], totals: Vector, count: int, seed: int) -> Functions:
    """`count` draws of a Gaussian process with mean 0 and variance 1 at every point, from random Fourier features.

    `totals` (inputs,) are the fitted model's total indices, which say where the functions should vary.
    """
    rng, d = np.random.default_rng([seed, 2]), len(marginals)
    chances = _SPREAD_EVENLY / d + (1 - _SPREAD_EVENLY) * np.sqrt(totals) / max(np.sqrt(totals).sum(), 1e-100)
    picks = rng.choice(d, (_FREQUENCIES, _INPUTS_IN_EACH), p=chances / chances.sum())
    periods = np.zeros((_FREQUENCIES, d))
    np.put_along_axis(periods, picks, rng.uniform(*_PERIODS, picks.shape) * rng.choice([-1, 1], picks.shape), axis=1)
    used, weights = np.unique(picks), rng.standard_normal((count, 2 * _FREQUENCIES)) / np.sqrt(_FREQUENCIES)

    def functions(X: Matrix) -> Matrix:
        angles = 2 * np.pi * periods[:, used] @ np.array([marginals[i].cdf(X[:, i]) for i in used])
        angles = angles.astype(np.float32)  # its sine is ten times as fast, and precise enough for a residual
        return np.asarray(weights @ np.vstack([np.cos(angles), np.sin(angles)]))

    return functions
