"""Any measure of the inputs' importance, with intervals, from a fit's posterior."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.errors import Unsupported
from gsa_engine.core.fields import nearest
from gsa_engine.fitting.fit import Fit
from gsa_engine.fitting.scalar import ScalarFit
from gsa_engine.measures import MEASURES, Measure
from gsa_engine.measures.protocol import mean_and_draws
from gsa_engine.posterior import IndexEstimates


@dataclass(frozen=True)
class Estimate:
    """A number and its interval."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class MeasureValues:
    """One measure by input name; null for an input of which it is not defined."""

    kind: str
    values: dict[str, Estimate | None]


def measure_values(fit: Fit, output: str, kind: str, level: float = 0.95) -> MeasureValues:
    """The measure of every input. A constant input has 0. Under a transform, it is that of the encoded output."""
    if kind not in MEASURES:
        raise Unsupported(f'"{kind}" is no measure; {nearest(kind, MEASURES)}')
    one, measure, space = fit.scalar(output), MEASURES[kind], fit.shared.space
    if refusal := measure.refusal(space.distribution):
        raise Unsupported(refusal)
    found = measure.closed_form(one.posterior, space.distribution) or _from_draws(measure, one)
    low, high = measure.bounds
    extent = high - low if np.isfinite(high - low) else float(np.abs(np.nan_to_num(found.estimate)).max())
    bounded = found.bounded(one.margin * extent, measure.bounds)
    cells = np.column_stack([bounded.estimate, *bounded.at(level, measure.bounds)]).tolist()
    values: dict[str, Estimate | None] = dict.fromkeys(space.names, Estimate(0.0, 0.0, 0.0))
    for name, undefined, cell in zip(space.varying_names, np.isnan(found.estimate), cells, strict=True):
        values[name] = None if undefined else Estimate(*cell)
    return MeasureValues(kind, values)


def _from_draws(measure: Measure, fit: ScalarFit) -> IndexEstimates:
    """The measure of the posterior mean, with its spread over functions drawn from the posterior."""
    functions, distribution = mean_and_draws(fit.surrogate), fit.data.shared.space.distribution
    values = measure.evaluate(lambda X: fit.unscaled(functions(X)), distribution)
    table = np.array([values[name] for name in distribution.names])
    return IndexEstimates.from_draws(table[:, 0], table[:, 1:])
