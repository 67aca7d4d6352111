"""More from the same fit: predictions, main effects, the output's distribution and the left-out check."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import Unsupported
from gsa_engine.core.sequences import sobol_points
from gsa_engine.fitting.response import Fitted
from gsa_engine.posterior import Surrogate

_QUANTILES = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_DRAWS = 16_384


@dataclass(frozen=True)
class Effect:
    """The mean response against one input, with its band."""

    input: str
    x: list[Any]
    mean: list[float]
    lower: list[float]
    upper: list[float]


@dataclass(frozen=True)
class Effects:
    transform: str | None  # with "log", the curves are those of log y, like the indices
    effects: list[Effect]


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


@dataclass(frozen=True)
class LeftOut:
    """Each result beside its prediction from the other runs, in the output's own unit."""

    ids: list[int]
    observed: list[float]
    predicted: list[float]


def _surrogate(fitted: Fitted) -> Surrogate:
    surrogate = fitted.posterior.as_surrogate()
    if surrogate is None:
        raise Unsupported(f'{fitted.response.study.method.name} builds no surrogate; use the method "auto" for this.')
    return surrogate


def _in_own_unit(fitted: Fitted, y: Vector) -> Vector:
    y = fitted.centre + fitted.scale * y
    return np.asarray(np.exp(np.minimum(y, 700)) if fitted.response.output.transform else y)


def predict(fitted: Fitted, X: Matrix) -> tuple[Vector, Vector]:
    mean, std = _surrogate(fitted).predict(X[:, fitted.response.space.varying])
    if not fitted.response.output.transform:
        return _in_own_unit(fitted, mean), fitted.scale * std
    variance = np.minimum((fitted.scale * std) ** 2, 100)  # the moments of a lognormal distribution
    mean = _in_own_unit(fitted, mean + variance / 2 / fitted.scale)
    return mean, mean * np.sqrt(np.expm1(variance))


def effects(fitted: Fitted, level: float, names: Sequence[str]) -> Effects:
    space, surrogate, curves = fitted.response.space, _surrogate(fitted), []
    for name in names:
        column = space.varying_names.index(name)
        marginal = space.marginals[column]
        x = (np.geomspace if marginal.logarithmic else np.linspace)(*marginal.span, 41)
        if marginal.size is not None:
            x = marginal.quadrature[0] if marginal.size <= 200 else np.unique(marginal.quantile(np.linspace(0, 1, 41)))
        mean, std = surrogate.main_effect(column, x)
        reach = -special.ndtri((1 - level) / 2) * std
        lines = ((fitted.centre + fitted.scale * line).tolist() for line in (mean, mean - reach, mean + reach))
        curves.append(Effect(name, space.inputs[space.varying[column]].decode(x), *lines))
    return Effects(fitted.response.output.transform, curves)


def distribution(fitted: Fitted, thresholds: Sequence[float], level: float) -> Distribution:
    space, surrogate = fitted.response.space, _surrogate(fitted)
    levels = sobol_points(len(space.marginals) + 1, _DRAWS, 0)
    mean, std = surrogate.predict(space.from_unit_cube(levels[:, 1:])[:, space.varying])
    noise, scores = fitted.data.stochastic * surrogate.moments().noise, special.ndtri(levels[:, 0])
    draws = _in_own_unit(fitted, mean + np.sqrt(std**2 + noise) * scores)
    # The bounds let the surrogate err the same way everywhere, so they are on the safe side.
    reach, noisy = -special.ndtri((1 - level) / 2) * std, mean + np.sqrt(noise) * scores
    versions = np.array([draws, _in_own_unit(fitted, noisy - reach), _in_own_unit(fitted, noisy + reach)])

    def between(estimate: float, low: float, high: float, slack: float = 0.0) -> tuple[float, float, float]:
        return float(estimate), float(min(estimate, low) - slack), float(max(estimate, high) + slack)

    def exceedance(threshold: float) -> Exceedance:
        chances = (versions > threshold).mean(axis=1)
        chance, low, high = between(
            chances[0], chances[1], chances[2], (3 + np.sqrt(_DRAWS * chances[0] * (1 - chances[0]))) / _DRAWS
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
        Histogram(edges.tolist(), (counts / _DRAWS).tolist()),
    )


def left_out(fitted: Fitted) -> LeftOut:
    predicted = np.empty(len(fitted.order))
    predicted[fitted.order] = _in_own_unit(fitted, fitted.data.y - _surrogate(fitted).left_out())
    return LeftOut(fitted.response.ids.tolist(), fitted.response.values.tolist(), predicted.tolist())
