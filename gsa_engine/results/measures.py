"""Any measure of the inputs' importance, with intervals, from a fit's posterior."""

from dataclasses import astuple, dataclass

import numpy as np

from gsa_engine.core.arrays import Mask
from gsa_engine.core.errors import Unsupported
from gsa_engine.core.fields import nearest
from gsa_engine.fitting.fit import Fit
from gsa_engine.fitting.scalar import ScalarFit
from gsa_engine.measures import MEASURES, Measure
from gsa_engine.measures.protocol import mean_and_draws
from gsa_engine.measures.shapley import Shapley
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
    measure, space = MEASURES[kind], fit.shared.space
    if refusal := measure.refusal(space.distribution):
        raise Unsupported(refusal)
    found, undefined = _estimates(measure, fit, output)
    cells = np.column_stack([found.estimate, *found.at(level, measure.bounds)]).tolist()
    values: dict[str, Estimate | None] = dict.fromkeys(space.names, Estimate(0.0, 0.0, 0.0))
    for name, missing, cell in zip(space.varying_names, undefined, cells, strict=True):
        values[name] = None if missing else Estimate(*cell)
    return MeasureValues(kind, values)


def _estimates(measure: Measure, fit: Fit, output: str) -> tuple[IndexEstimates, Mask]:
    """For the varying inputs, widened by the fit's margin; and of which inputs the measure is not defined."""
    space, one = fit.shared.space, fit.of(output)
    known = one.shapley_effects if measure.name == Shapley.name else one.indices
    if rows := known.rows_of((measure.name,)):  # so that it is the same figure as among the indices
        return known.estimates.rows(rows).rows(space.varying), np.zeros(len(space.varying), bool)
    scalar = fit.scalar(output)
    found = measure.closed_form(scalar.posterior, space.distribution) or _from_draws(measure, scalar)
    low, high = measure.bounds
    largest = float(np.abs(np.nan_to_num(found.estimate)).max())
    error = measure.integration_error * (np.full(len(found.estimate), high - low) if high < np.inf else found.estimate)
    margin = scalar.margin * (high - low if np.isfinite(high - low) else largest)
    undefined = np.isnan(found.estimate)
    widened = IndexEstimates(*map(np.nan_to_num, astuple(found.with_error(error))))
    return widened.bounded(margin, measure.bounds), undefined


def _from_draws(measure: Measure, fit: ScalarFit) -> IndexEstimates:
    """The measure of the posterior mean, with its spread over functions drawn from the posterior."""
    functions, distribution = mean_and_draws(fit.surrogate), fit.data.shared.space.distribution
    fine = measure.evaluate(lambda X: fit.unscaled(fit.surrogate.mean_at(X)[None]), distribution)
    rough = measure.evaluate_roughly(lambda X: fit.unscaled(functions(X)), distribution)
    estimate, table = (np.array([values[name] for name in distribution.names]) for values in (fine, rough))
    return IndexEstimates.from_draws(estimate[:, 0], estimate + table[:, 1:] - table[:, :1])
