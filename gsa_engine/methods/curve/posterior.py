"""A curve's posterior over functions: its predictor, plus random errors that are scaled to its leave-one-out errors.

On the link's scale a draw's error is Σⱼ gⱼ(x) eⱼ(t). The eⱼ are the principal components of the leave-one-out
residuals, and the gⱼ are independent draws of the first kernel's posterior, less its mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector, even_places
from gsa_engine.core.cache import cached_property
from gsa_engine.core.chunks import in_chunks
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.linear.residual import residual_functions
from gsa_engine.methods.curve.anchor_copy import AnchorCopy
from gsa_engine.methods.curve.kernel import SINGLE, Coordinates
from gsa_engine.methods.curve.model import CurvePredictor, Stretch
from gsa_engine.methods.curve.skeleton import Skeleton
from gsa_engine.posterior import Draws, Functions

_DIRECTIONS = 8  # of the errors; the variance of the others is spread over these
# The rounding error that sampling can bear at a point of the axis: a share of the fit's own error, within these shares
# of the curve's standard deviation. It is unrelated between nearby inputs, so an index moves by its square.
_ROUNDING_TO_ERROR, _ROUNDING_TO_STD = 0.1, (1e-4, 2e-3)
_TRIAL_RUNS = 32  # at which it is measured


@dataclass(frozen=True)
class CurveSurrogate:
    """Its coordinates are the points of the skeleton. X is (points, varying inputs) throughout."""

    predictor: CurvePredictor
    stochastic: bool
    distribution: InputDistribution  # that it was fitted for

    @cached_property
    def skeleton(self) -> Skeleton:
        return Skeleton.of(self.predictor, self.distribution)

    @property
    def samples_quickly(self) -> bool:
        """Whether `draws` cost little more with the anchors than without."""
        return not self.predictor.anchors or self._copy is not None

    def mean_at(self, X: Matrix, *, many: bool = False) -> Matrix:
        """(points, coordinates). For `many`, see `CurvePredictor.features`."""
        predictor, stretch = self.predictor, self.skeleton.stretch
        return in_chunks(lambda X: predictor.predicted(predictor.features(X, many=many), stretch).T, X).T

    def draws(self, count: int, points: Vector | None = None, *, anchors: bool = True) -> Draws:
        """At these points of the axis, or the skeleton's. Without the anchors they differ little.

        They are for sampling, so their mean may be off by a small part of its own error.
        """
        link, stretch = self.predictor.link, self.skeleton.stretch if points is None else self.predictor.stretch(points)
        points = self.skeleton.points if points is None else points
        mean = self._quick_mean(points, stretch, anchors and bool(self.predictor.anchors))
        if not count:
            return lambda X: link.decode_sample(mean(X))[None]
        directions = self._error_directions(points, stretch)
        paths = self.error_paths(count * len(directions))

        def at(X: Matrix) -> Matrix:
            values, z = np.empty((1 + count, len(X), directions.shape[1])), mean(X)
            g = paths(X).astype(np.float32).reshape(count, len(directions), -1)
            # Single precision is far quicker, and is enough for the deviations from the mean.
            values[0], change = link.decode_sample(z), link.change_from(z.astype(np.float32))
            for draw, own in zip(values[1:], g, strict=True):
                np.add(values[0], change(own.T @ directions), out=draw)
            return values

        return at

    def error_paths(self, count: int, seed: int = 0) -> Functions:
        """Draws of g. Their leave-one-out residuals have the mean square 1, with any simulator's noise."""
        kernel, active, rng = self.predictor.kernels[0], self.predictor.active, np.random.default_rng([seed, 3])
        smooth, dtype = kernel.prior_paths(count, rng), kernel.dtype_of_errors
        rough = residual_functions([self.predictor.marginals[i] for i in active], kernel.relevance, count, seed)
        nugget, X = kernel.nugget**0.5, self.predictor.X

        def prior(X: Matrix, points: Coordinates) -> Matrix:
            return smooth(points) if self.stochastic else np.asarray(smooth(points) + nugget * rough(X[:, active]))

        at_runs = prior(X, kernel.runs) + self.stochastic * nugget * rng.standard_normal((count, len(X)))
        weights, unit = (at_runs @ kernel.precision).astype(dtype), np.sqrt(np.mean(kernel.left_out(at_runs.T) ** 2))

        def paths(X: Matrix) -> Matrix:
            points = self.predictor.coordinates(X)
            return np.asarray((prior(X, points) - weights @ kernel.prior(kernel.runs, points, dtype)) / float(unit))

        return lambda X: in_chunks(paths, X)

    def predict(self, X: Matrix) -> tuple[Matrix, Matrix]:
        """The mean and the standard deviation (points, points of the axis), without a simulator's own noise."""
        predictor, errors = self.predictor, self.predictor.errors
        features, (mean, std) = predictor.features(X), np.empty((2, len(X), predictor.Y.shape[1]))
        remoteness = np.maximum(predictor.remoteness(X) - self.stochastic * errors.noise_share, 0)
        scale = np.sqrt(predictor.optimism * remoteness)
        for part, stretch in predictor.stretches():
            z = stretch.centre + features @ stretch.coefficients
            error = np.outer(scale, np.sqrt(errors.on_link_scale[part]))
            mean[:, part] = predictor.link.decode(z)
            std[:, part] = np.abs(predictor.link.decode(z + error) - predictor.link.decode(z - error)) / 2
        return mean, std

    def _quick_mean(self, points: Vector, stretch: Stretch, anchors: bool) -> Callable[[Matrix], Matrix]:
        """From X to the link's scale (points, points of the stretch). It is in single precision, if that will do."""
        predictor, copy = self.predictor, self._copy if anchors else None
        coefficients = stretch.coefficients if anchors and not copy else stretch.kernel_coefficients
        dtype = np.float32 if self._bears_single_precision(points, stretch) else np.float64
        coefficients, centre = coefficients.astype(dtype), stretch.centre.astype(dtype)

        def chunk(X: Matrix) -> Matrix:
            z = predictor.features(X, anchors=anchors and not copy, dtype=dtype, many=True) @ coefficients
            z += centre
            if copy:
                z += copy.gains(predictor.coordinates(X)) @ stretch.anchor_loadings.astype(np.float32)
            return np.asarray(z.T)

        return lambda X: in_chunks(chunk, X).T

    def _bears_single_precision(self, points: Vector, stretch: Stretch) -> bool:
        """Not if large terms cancel in a prediction, or the curve lies far from 0."""
        (single, double), coefficients = self._trial_features, stretch.kernel_coefficients
        rounding = (single @ coefficients.astype(np.float32) - double @ coefficients).std(axis=0)
        std, error = stretch.left_out.std(axis=0), np.sqrt(self.predictor.errors.on_link_scale[points])
        bearable = np.clip(_ROUNDING_TO_ERROR * error, *np.outer(_ROUNDING_TO_STD, std))
        return bool(np.all(rounding + SINGLE * np.abs(stretch.centre) < bearable))

    @cached_property
    def _trial_features(self) -> list[Matrix]:
        X = self.predictor.X[even_places(len(self.predictor.X), _TRIAL_RUNS)]
        return [self.predictor.features(X, anchors=False, dtype=dtype) for dtype in (np.float32, np.float64)]

    @cached_property
    def _copy(self) -> AnchorCopy | None:
        errors = self.predictor.optimism * self.predictor.errors.on_link_scale[self.skeleton.points]
        return AnchorCopy.of(self.predictor, self.skeleton.stretch, errors, self.distribution)

    def _error_directions(self, points: Vector, stretch: Stretch) -> Matrix:
        """The eⱼ (directions, points), in single precision."""
        predictor = self.predictor
        Y, errors = predictor.Y[:, points], predictor.errors
        residuals = np.nan_to_num(predictor.link.encode(Y) - stretch.left_out)
        standardised = residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
        _, sizes, axes = np.linalg.svd(standardised, full_matrices=False)
        directions = sizes[:_DIRECTIONS, None] * axes[:_DIRECTIONS]
        # Near a floor the link magnifies errors that cost nothing, so the size is matched in the curve's own unit.
        in_own_unit = np.maximum(errors.left_out, errors.where_large)[points] / (1 - errors.missing[points])
        squared_slope = np.maximum(np.nanmean(predictor.link.slope(Y) ** 2, axis=0), 1e-300)
        variance = predictor.optimism * in_own_unit / squared_slope
        return np.asarray(directions * np.sqrt(variance / np.maximum((directions**2).sum(axis=0), 1e-300)), np.float32)
