"""An output's predictor: its mean and standard deviation as a `Program`, which is what a surrogate file holds."""

from typing import Any

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.curves.fit import CurveFit
from gsa_engine.fitting.event import EventFit
from gsa_engine.fitting.fit import Fit
from gsa_engine.fitting.scalar import ScalarFit
from gsa_engine.formulas import Program, Symbolic, SymbolicPoints, constant
from gsa_engine.outputs import Output

MeanAndStd = tuple[Symbolic, Symbolic]

_SCORES = special.ndtri((np.arange(64) + 0.5) / 64)[:, None]  # equally likely values of a standard normal


def predictor(fit: Fit, output: str) -> Program:
    """Its results are "mean" and "std", in the output's own unit. Raises Unsupported if there is no surrogate."""
    one, space = fit.of(output), fit.shared.space
    formulas = next(formulas for kind, formulas in _FORMULAS.items() if isinstance(one, kind))
    mean, std = formulas(one, SymbolicPoints.of(len(space.names))[:, space.varying])
    return Program.of({"mean": mean, "std": std})


def evaluate(program: Program, output: Output, X: Matrix, *, with_std: bool = True) -> list[Matrix]:
    """The mean and, if wanted, the standard deviation at X (points, inputs), each (points, *output.shape)."""
    with np.errstate(all="ignore"):  # an open end of an event is infinite
        found = program.evaluate(X, ["mean", "std"] if with_std else ["mean"])
    return [values.reshape(len(X), *output.shape) for values in found]


def _of_number(fit: ScalarFit, X: Symbolic) -> MeanAndStd:
    mean, variance = fit.surrogate.formula(X)
    return fit.data.output.encoding.decode_moments(fit.unscaled(mean), fit.learned.scale * np.sqrt(variance))


def _of_event(fit: EventFit, X: Symbolic) -> MeanAndStd:
    """The chance that a run is in the event, if the parent's posterior at the point is normal; and its spread."""
    if fit.parent is None:
        return constant(float(np.nanmax(fit.data.results))), constant(0.0)
    state, (mean, variance) = fit.state, fit.parent.surrogate.formula(X)

    def chance(centre: Symbolic, std: Symbolic) -> Symbolic:
        below, above = (state.low - centre) / std, (centre - state.high) / std
        return special.ndtr(-np.maximum(below, above)) - special.ndtr(np.minimum(below, above))

    if state.noise is None:
        p = chance(mean, np.sqrt(variance + 1e-300))
        return p, np.sqrt(p * (1 - p))
    p = chance(mean, np.sqrt(variance + state.noise[0] ** 2))
    deviations = chance(mean + _SCORES * np.sqrt(variance), state.noise[0]) - p
    return p, np.sqrt((deviations**2).sum(axis=0) / len(_SCORES))


def _of_curve(fit: CurveFit, X: Symbolic) -> MeanAndStd:
    if fit.sampled is None:
        method = fit.data.shared.study.method.name
        raise Unsupported(f'{method} builds no surrogate; use the method "auto" for this.')
    varying = fit.sampled.sample.model.formula(X, stochastic=fit.sampled.stochastic)
    # Where the curve does not vary, or too few runs have a value, the moments are the prediction.
    fixed = np.setdiff1d(np.arange(len(fit.data.output.axis)), fit.data.points)
    order = np.argsort(np.r_[fit.data.points, fixed])
    mean, std = (
        np.vstack([fit.size * lines, constant(moments[fixed])])[order]
        for lines, moments in zip(varying, fit.moments(), strict=True)
    )
    return fit.data.output.encoding.decode_moments(mean, std)


_FORMULAS: dict[type, Any] = {ScalarFit: _of_number, EventFit: _of_event, CurveFit: _of_curve}
