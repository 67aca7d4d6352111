"""The surrogate's predictions: at new points, and of each run from the others."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.fitting.curves.fit import CurveFit
from gsa_engine.fitting.event import EventFit
from gsa_engine.fitting.fit import Fit
from gsa_engine.results.curves import predict_curves
from gsa_engine.results.predictors import evaluate, predictor


@dataclass(frozen=True)
class LeftOut:
    """Each result beside its prediction from the other runs, in the output's own unit."""

    ids: list[int]
    observed: list[float]
    predicted: list[float]


def predict(fit: Fit, output: str, X: Matrix) -> tuple[Vector, Vector]:
    """The mean and standard deviation at X (points, inputs), in the output's own unit.

    For an event, the mean is the chance that a run there is in it. For a curve, both are (points, points of its axis).
    """
    if isinstance(curve := fit.of(output), CurveFit):
        return predict_curves(curve, X[:, fit.shared.space.varying])
    if isinstance(event := fit.of(output), EventFit):
        chance, spread = evaluate(predictor(fit, output), event.data.output, X)
        return chance, spread
    one = fit.scalar(output)
    mean, std = one.surrogate.predict(X[:, fit.shared.space.varying])
    return one.data.output.encoding.decode_moments(one.unscaled(mean), one.learned.scale * std)


def left_out(fit: Fit, output: str) -> LeftOut:
    """The leave-one-out check, in the order of the runs' ids. The hyperparameters are those of all the runs."""
    one = fit.scalar(output)
    predicted = np.empty(len(one.order))
    predicted[one.order] = one.in_own_unit(one.training.y - one.surrogate.left_out())
    return LeftOut(one.data.ids.tolist(), one.data.values.tolist(), predicted.tolist())
