"""The model of a reduction: the method's own, or the reduction of its curve's model if that cross-validates better.

A score such as the RMSE is a smooth function of the whole curve, and gains much. A peak mostly loses.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.fitting.curve import CurveModel
from gsa_engine.fitting.hyperparameters import Learned
from gsa_engine.fitting.number import Diagnostics, NumberModel, NumberResults
from gsa_engine.fitting.posteriors import Posteriors
from gsa_engine.fitting.protocol import FitFailure, ModelOf
from gsa_engine.formulas import Symbolic
from gsa_engine.methods.curve.posterior import CurveSurrogate
from gsa_engine.outputs.reduction import Reduction
from gsa_engine.posterior import FunctionPosterior, Functions

_MOST_POINTS = 1024  # of the axis that are read; cross-validation sees what that loses
_POINTS_AT_A_TIME = 256  # of the inputs, so that their curves stay in the processor's cache
_LEAST_OF_LOWEST = 1e-3  # under a transform, a prediction is kept above this share of the lowest result


class ReductionResults(NumberResults):
    output: Reduction

    def condition(self, learned: Learned | None, model_of: ModelOf, posteriors: Posteriors) -> NumberModel | FitFailure:
        direct = super().condition(learned, model_of, posteriors)
        if isinstance(direct, FitFailure) or not isinstance(curve := model_of(self.output.of), CurveModel):
            return direct
        if not np.isin(self.output.points_read(curve.results.output.axis), curve.results.points).any():
            return FitFailure(
                "constant", "Is the same in every run but for rounding, so there is no variance to divide."
            )
        # The reduction of a random simulator's mean curve is not the mean of its reductions.
        if not direct.diagnostics.expected_error or direct.training.stochastic:
            return direct
        reduced = self._of_curve(direct, curve)
        if reduced is None or not reduced.expected_error() < direct.diagnostics.expected_error:
            return direct
        noise = reduced.expected_error() * reduced.curve.predictor.errors.noise_share
        diagnostics = Diagnostics(reduced.left_out(), reduced.expected_error(), noise)
        return replace(direct, diagnostics=diagnostics, posterior=None, derived=reduced)

    def _of_curve(self, direct: NumberModel, curve: CurveModel) -> "ReducedCurve | None":
        """None unless the curve's model has every run and every point that the reduction reads."""
        read, reduce = self.output.continuous_form(curve.results.output, _MOST_POINTS)
        surrogate, ids = curve.surrogate, curve.results.ids
        if not (reduce and curve.results.known[read].all() and np.array_equal(ids, self.ids)):
            return None
        if len(surrogate.predictor.Y) < len(ids):
            return None
        offset, loadings = curve.at_points(read)
        lowest = _LEAST_OF_LOWEST * self.values.min() if self.output.transform else -np.inf

        def of_coordinates(values: Symbolic) -> Symbolic:
            reduced = reduce(curve.results.output.encoding.decode(offset[:, None] + loadings.T @ values))
            return (
                self.output.encoding.encode(np.maximum(reduced, lowest)) - direct.learned.centre
            ) / direct.learned.scale

        return ReducedCurve(surrogate, of_coordinates, direct.training.y)


@dataclass(frozen=True)
class ReducedCurve(FunctionPosterior):
    """The reduction of a curve's posterior mean.

    Its error has the shape of the curve's over the inputs, and the size of its own leave-one-out errors. To reduce
    every draw of the whole curve would cost ten times as much, and would not be calibrated for the reduction.
    """

    curve: CurveSurrogate
    reduce: Callable[[Symbolic], Symbolic]  # from the curve's coordinates (coordinates, points) to the scale of y
    y: Vector

    def mean_at(self, X: Matrix) -> Vector:
        return self._reduced(self.curve.mean_at(X))

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        return self.mean_at(X), np.sqrt(self.expected_error() * self.curve.predictor.remoteness(X))

    def formula(self, X: Symbolic) -> tuple[Symbolic, Symbolic]:
        predictor = self.curve.predictor
        mean = self.reduce(predictor.link.decode(predictor.link_formula(X, [self.curve.skeleton.stretch])))
        return mean, self.expected_error() * predictor.remoteness_formula(X)

    def draw(self, count: int, seed: int = 0) -> Functions:
        paths = self.curve.error_paths(count, seed)
        return lambda X: np.asarray(self.mean_at(X) + np.sqrt(self.expected_error()) * paths(X))

    def mean_and_draws(self, count: int) -> Functions:
        curves = self.curve.draws(0)
        if not count:
            return lambda X: self._reduced(curves(X)[0])[None]
        paths, std = self.curve.error_paths(count), self.expected_error() ** 0.5
        return lambda X: self._reduced(curves(X)[0]) + np.vstack([np.zeros(len(X)), std * paths(X)])

    def _reduced(self, curves: Matrix) -> Vector:
        parts = np.array_split(curves, len(curves) // _POINTS_AT_A_TIME + 1)
        return np.concatenate([self.reduce(part.T) for part in parts])

    def left_out(self) -> Vector:
        return self._left_out

    def expected_error(self) -> float:
        return self.curve.predictor.optimism * float(np.mean(self._left_out**2))

    @cached_property
    def _left_out(self) -> Vector:
        predicted = self.curve.predictor.link.decode(self.curve.skeleton.stretch.left_out)
        return np.asarray(self.y - self.reduce(predicted.T))
