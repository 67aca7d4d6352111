"""Main effects: the mean response given each input, E[y | xᵢ]."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Vector
from gsa_engine.fitting.fit import Fit
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.measures.main_effects import SampledMainEffects

_MOST_INPUTS = 50  # that are shown unless some are named
_POINTS = 41  # along each curve
_MOST_LISTED_VALUES = 200  # of a discrete input; one with more is shown at some of its quantiles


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


def effects(fit: Fit, output: str, level: float = 0.95, inputs: Sequence[str] | None = None) -> Effects:
    """The curves of these inputs; by default of the leading ones, the largest total index first."""
    one, space, curves = fit.scalar(output), fit.shared.space, []
    if inputs is None:
        totals = one.indices.estimates.estimate[one.indices.rows_of(("total",))][space.varying]
        inputs = [space.varying_names[column] for column in np.argsort(-totals, kind="stable")[:_MOST_INPUTS]]
    sampled = SampledMainEffects(one.surrogate, space.distribution)
    for name, column in zip(inputs, space.columns(inputs), strict=True):
        x = abscissas(space.marginals[column])
        closed_form = one.surrogate.main_effect(column, x) if space.distribution.independent else None
        mean, std = closed_form or sampled.of(column, x)
        half_width = -special.ndtri((1 - level) / 2) * std
        lines = (one.unscaled(line).tolist() for line in (mean, mean - half_width, mean + half_width))
        curves.append(Effect(name, space.inputs[space.varying[column]].decode(x), *lines))
    return Effects(one.data.output.transform, curves)


def abscissas(marginal: Marginal) -> Vector:
    """The values of an input at which a curve against it is given."""
    if marginal.size is None:
        return np.asarray((np.geomspace if marginal.logarithmic else np.linspace)(*marginal.span, _POINTS))
    if marginal.size <= _MOST_LISTED_VALUES:
        return marginal.quadrature[0]
    return np.unique(marginal.quantile(np.linspace(0, 1, _POINTS)))
