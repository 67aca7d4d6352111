"""The predictor of whole curves: kernels weighted point by point, corrected by the method's fits at the anchors."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.methods.curve.kernel import Coordinates, Kernel
from gsa_engine.methods.curve.link import PowerLink
from gsa_engine.posterior import Surrogate

_POINTS_AT_A_TIME = 2048  # of the axis, which bounds the memory of a long curve
_VALUES_AT_A_TIME = 65_536  # of a kernel matrix, which then stays in the processor's cache
_LOCAL_HYPERPARAMETERS, _MOST_OPTIMISM = 5, 4.0  # for each input; heuristics for `CurvePredictor.optimism`
_RIDGE = 1e-6  # anchors that differ by less, relative to their size, are not told apart


@dataclass(frozen=True)
class Anchor:
    """The method's fit of one combination of the curve's points, on the link's scale."""

    points: Vector  # which points
    weights: Vector  # and how much of each
    surrogate: Surrogate
    centre: float
    scale: float
    left_out: Vector  # (runs,), NaN in a run that it was not fitted to


@dataclass(frozen=True)
class Stretch:
    """The model at some points. On the link's scale, a prediction is `centre + features @ coefficients`."""

    centre: Vector
    coefficients: Matrix  # (features, points)
    kernel_coefficients: Matrix  # the same without the anchors
    left_out: Matrix  # each run's prediction from the others (runs, points), on the link's scale
    shares: Matrix  # each kernel's weight (kernels, points)

    @property
    def anchor_loadings(self) -> Matrix:
        """The anchors add `anchor_gains @ anchor_loadings` to the kernels' prediction (anchors, points)."""
        return self.coefficients[len(self.kernel_coefficients) :]


@dataclass(frozen=True)
class Errors:
    """What cross-validation shows at each point (points,), in the curve's unit."""

    variance: Vector  # of the results
    left_out: Vector  # the mean squared error
    where_large: Vector  # the same, with each run weighted by its squared deviation from the mean
    noise: Vector  # the part of `left_out` that the nuggets account for
    on_link_scale: Vector  # the mean squared error there
    missing: Vector  # the share of the runs that have no value

    @property
    def noise_share(self) -> float:
        """Of the squared error, along the whole axis."""
        return float(self.noise.sum() / max(self.left_out.sum(), 1e-300))


@dataclass(frozen=True)
class CurvePredictor:
    """X is (points, varying inputs) throughout; the model depends on its `active` columns alone."""

    marginals: tuple[Marginal, ...]
    active: list[int]
    X: Matrix  # the runs that the kernels are conditioned on
    Y: Matrix  # their results (runs, points), NaN for no value
    link: PowerLink
    kernels: list[Kernel]  # the first was learned from the whole curve
    anchors: list[Anchor]
    averaged: bool  # whether the anchors compete with the kernels, or else override them

    def coordinates(self, X: Matrix) -> Coordinates:
        return Coordinates.of([self.marginals[i] for i in self.active], X[:, self.active])

    def stretches(self) -> Iterator[tuple[slice, Stretch]]:
        """The whole axis, a part at a time."""
        for start in range(0, self.Y.shape[1], _POINTS_AT_A_TIME):
            points = slice(start, start + _POINTS_AT_A_TIME)
            yield points, self.stretch(points)

    def stretch(self, points: Vector | slice) -> Stretch:
        Z, plain = self._by_kernels(points)
        if not self.anchors:
            return plain
        values, shifts, gains = self._anchor_terms
        loadings = self.anchor_weights[:, None] * np.linalg.lstsq(values, Z, rcond=_RIDGE)[0]
        coefficients = shifts @ loadings
        coefficients[: len(plain.coefficients)] += plain.coefficients
        return Stretch(plain.centre, coefficients, plain.coefficients, plain.left_out + gains @ loadings, plain.shares)

    def features(self, X: Matrix, *, anchors: bool = True, dtype: type = float, many: bool = False) -> Matrix:
        """Each kernel's covariance with each run, then each anchor's centred prediction (points, features).

        `many` says that some thousands of points will follow, for which the anchors' formulas are worth setting up.
        """
        coordinates, runs = self.coordinates(X), len(self.Y)
        features: Matrix = np.empty((runs * len(self.kernels) + anchors * len(self.anchors), len(X)), dtype)
        step = max(_VALUES_AT_A_TIME // runs, 64)
        for start in range(0, len(X), step):
            points = coordinates.rows(part := slice(start, start + step))
            for k, kernel in enumerate(self.kernels):
                features[k * runs : (k + 1) * runs, part] = kernel.prior(kernel.runs, points, dtype)
        for k, anchor in enumerate(self.anchors if anchors else ()):
            mean_at = anchor.surrogate.mean_and_draws(0) if many else anchor.surrogate.mean_at
            predicted = anchor.centre + anchor.scale * mean_at(X[:, self.active])
            features[runs * len(self.kernels) + k] = predicted - self._at_anchors[k][1].centre @ anchor.weights
        return features.T

    def anchor_gains(self, X: Matrix) -> Matrix:
        """Each anchor's prediction less that of the kernels, on the link's scale (points, anchors)."""
        return np.asarray(self.features(X) @ self._anchor_terms[1])

    def predicted(self, features: Matrix, stretch: Stretch) -> Matrix:
        """The curves (rows of the features, points of the stretch)."""
        return self.link.decode(stretch.centre + features @ stretch.coefficients)

    def formula(self, X: Symbolic, *, stochastic: bool) -> tuple[Symbolic, Symbolic]:
        """The mean and the standard deviation (points of the axis, points of X), without a simulator's own noise."""
        z = self.link_formula(X, (stretch for _, stretch in self.stretches()))
        remoteness = np.maximum(self.remoteness_formula(X) - stochastic * self.errors.noise_share, 0)
        error = np.sqrt(self.errors.on_link_scale)[:, None] * np.sqrt(self.optimism * remoteness)
        return self.link.decode(z), np.abs(self.link.decode(z + error) - self.link.decode(z - error)) / 2

    def remoteness_formula(self, X: Symbolic) -> Symbolic:
        kernel, marginals = self.kernels[0], [self.marginals[i] for i in self.active]
        return kernel.variance_formula(marginals, X[:, self.active]) / kernel.left_out_variance

    def link_formula(self, X: Symbolic, stretches: Iterable[Stretch]) -> Symbolic:
        """The prediction on the link's scale (points of the stretches, points of X)."""
        X_active, marginals, runs = X[:, self.active], [self.marginals[i] for i in self.active], len(self.Y)
        parts = [(stretch.centre, stretch.coefficients.T) for stretch in stretches]
        centre, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        z = centre[:, None]
        for k, kernel in enumerate(self.kernels):
            z = z + kernel.formula(marginals, X_active, weights[:, k * runs : (k + 1) * runs])
        anchors = [
            anchor.centre + anchor.scale * anchor.surrogate.formula(X_active)[0] - plain.centre @ anchor.weights
            for anchor, (_, plain) in zip(self.anchors, self._at_anchors, strict=True)
        ]
        return z + weights[:, runs * len(self.kernels) :] @ np.vstack(anchors) if anchors else z

    @property
    def optimism(self) -> float:
        """By how much leave-one-out understates a kernel's squared error, as its runs set the hyperparameters."""
        return min((1 + _LOCAL_HYPERPARAMETERS * len(self.active) / len(self.Y)) ** 2, _MOST_OPTIMISM)

    def remoteness(self, X: Matrix) -> Vector:
        """The variance of a result at X, over that of a run that is left out (points,)."""
        kernel = self.kernels[0]
        return np.asarray(kernel.variance(self.coordinates(X)) / kernel.left_out_variance)

    @cached_property
    def errors(self) -> Errors:
        nuggets = np.array([kernel.nugget / kernel.left_out_variance for kernel in self.kernels])
        parts = []
        for points, stretch in self.stretches():
            Y = self.Y[:, points]
            deviations, errors = (Y - np.nanmean(Y, axis=0)) ** 2, (Y - self.link.decode(stretch.left_out)) ** 2
            variance, error = np.nanmean(deviations, axis=0), np.nanmean(errors, axis=0)
            where_large = np.nanmean(deviations / variance * errors, axis=0)
            on_link_scale = np.nanmean((self.link.encode(Y) - stretch.left_out) ** 2, axis=0)
            noise = nuggets @ stretch.shares * error
            parts.append([variance, error, where_large, noise, on_link_scale, np.isnan(Y).mean(axis=0)])
        return Errors(*np.hstack(parts))

    @cached_property
    def anchor_weights(self) -> Vector:
        """Each anchor's weight against the kernels, by the inverse square of their mean squared errors."""
        weights = np.ones(len(self.anchors))
        for k, (anchor, (Z, plain)) in enumerate(zip(self.anchors, self._at_anchors, strict=True)):
            residuals = (Z + plain.centre - plain.left_out) @ anchor.weights
            kernels_error = self.optimism * np.mean(residuals**2) + 1e-100
            weights[k] = 1 / (1 + self.averaged * (np.nanmean(anchor.left_out**2) / kernels_error) ** 2)
        return weights

    @cached_property
    def _at_anchors(self) -> list[tuple[Matrix, Stretch]]:
        return [self._by_kernels(anchor.points) for anchor in self.anchors]

    @cached_property
    def _anchor_terms(self) -> tuple[Matrix, Matrix, Matrix]:
        """A column for each anchor: its results, and what it adds to the coefficients and left-out predictions."""
        values, shifts, gains = [], [], []
        for anchor, (Z, plain), unit in zip(self.anchors, self._at_anchors, np.eye(len(self.anchors)), strict=True):
            values.append(Z @ anchor.weights)
            shifts.append(np.r_[-plain.coefficients @ anchor.weights, unit])
            gains.append(np.nan_to_num((Z + plain.centre - plain.left_out) @ anchor.weights - anchor.left_out))
        return np.transpose(values), np.transpose(shifts), np.transpose(gains)

    def _by_kernels(self, points: Vector | slice) -> tuple[Matrix, Stretch]:
        """Z at these points, with its gaps filled, and the model of it without anchors."""
        Z = self.link.encode(self.Y[:, points])
        centre, known = np.nanmean(Z, axis=0), ~np.isnan(Z)
        Z = _filled(Z - centre, self.kernels[0].precision)
        alphas = np.array([kernel.precision @ Z for kernel in self.kernels])
        residuals = alphas / np.array([np.diag(kernel.precision) for kernel in self.kernels])[:, :, None]
        errors = (known * residuals**2).sum(axis=1) + 1e-300
        shares = (errors.min(axis=0) / errors) ** 2
        shares /= shares.sum(axis=0)
        coefficients = (alphas * shares[:, None]).reshape(-1, Z.shape[1])
        left_out = centre + Z - np.einsum("krp,kp->rp", residuals, shares)
        return Z, Stretch(centre, coefficients, coefficients, left_out, shares)


def _filled(Z: Matrix, precision: Matrix) -> Matrix:
    """Each NaN replaced by its prediction from the runs that have a value there, which changes no other prediction."""
    missing, columns = np.isnan(Z), dict[bytes, list[int]]()
    for column in np.flatnonzero(missing.any(axis=0)).tolist():
        columns.setdefault(missing[:, column].tobytes(), []).append(column)
    Z = np.nan_to_num(Z) if columns else Z
    for alike in columns.values():
        rows = np.flatnonzero(missing[:, alike[0]])
        Z[rows[:, None], alike] = -np.linalg.solve(precision[np.ix_(rows, rows)], precision[rows] @ Z[:, alike])
    return Z
