"""The output's distribution under that of the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from gsa_engine.core.sequences import sobol_points
from gsa_engine.fitting.fit import Fit

_QUANTILES = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_POINTS = 16_384  # sixteen of them lie beyond the last quantile


@dataclass(frozen=True)
class Quantile:
    probability: float
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Exceedance:
    threshold: float
    probability: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Histogram:
    edges: list[float]
    shares: list[float]


@dataclass(frozen=True)
class Distribution:
    """The output under the inputs' distributions, in its own unit, noise included."""

    mean: float
    std: float
    quantiles: list[Quantile]
    exceedances: list[Exceedance]
    histogram: Histogram


def distribution(fit: Fit, output: str, thresholds: Sequence[float] = (), level: float = 0.95) -> Distribution:
    """The output's moments, quantiles and histogram, and the chance that it exceeds each threshold."""
    one, space = fit.scalar(output), fit.shared.space
    surrogate = one.surrogate
    cube = sobol_points(len(space.marginals) + 1, _POINTS, 0)
    mean, std = surrogate.predict(space.from_unit_cube(cube[:, 1:])[:, space.varying])
    noise, scores = fit.study.stochastic * surrogate.moments().noise, special.ndtri(cube[:, 0])
    draws = one.in_own_unit(mean + np.sqrt(std**2 + noise) * scores)
    # The bounds let the surrogate err the same way everywhere, so they are on the safe side.
    half_width, noisy = -special.ndtri((1 - level) / 2) * std, mean + np.sqrt(noise) * scores
    versions = np.array([draws, one.in_own_unit(noisy - half_width), one.in_own_unit(noisy + half_width)])

    def between(estimate: float, low: float, high: float, slack: float = 0.0) -> tuple[float, float, float]:
        return float(estimate), float(min(estimate, low) - slack), float(max(estimate, high) + slack)

    def exceedance(threshold: float) -> Exceedance:
        chances = (versions > threshold).mean(axis=1)
        chance, low, high = between(
            chances[0], chances[1], chances[2], (3 + np.sqrt(_POINTS * chances[0] * (1 - chances[0]))) / _POINTS
        )
        return Exceedance(threshold, chance, max(low, 0.0), min(high, 1.0))

    size = max(float(np.abs(draws).max()), 1e-300)
    edges = np.linspace(np.quantile(draws, 0.0005), np.quantile(draws, 0.9995), 41)
    counts = np.diff(np.searchsorted(np.sort(draws), edges))
    return Distribution(
        float(np.mean(draws / size)) * size,
        float(np.std(draws / size)) * size,
        [Quantile(p, *between(*row)) for p, row in zip(_QUANTILES, np.quantile(versions, _QUANTILES, 1), strict=True)],
        [exceedance(threshold) for threshold in thresholds],
        Histogram(edges.tolist(), (counts / _POINTS).tolist()),
    )
