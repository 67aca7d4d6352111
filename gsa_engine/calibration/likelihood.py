"""The likelihood of one output's measurements, with the surrogate's own error in it (Kennedy and O'Hagan 2001).

    r   the measurements less their prediction at x, over their stated errors
    τ   their true error variance over the stated one: 1, unless it is estimated
    V   the directions in which the surrogate errs, and λ its variance along each
    s   how that variance at x compares with the usual one

r is normal, with the covariance τ I + s(x) V diag(λ) Vᵀ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.curve import CurveModel
from gsa_engine.fitting.number import NumberModel
from gsa_engine.posterior import Functions
from gsa_engine.spec.measurements import Measurement

# An error that is not stated has a lognormal prior: its median as a share of the values' spread, and its log's std.
_USUAL_ERROR, _LOG_ERROR_STD = 0.1, 2.5
# Heuristic. A curve's errors are judged from the runs that come nearest to the measurements: their weights fall by a
# factor of e over this share of the runs, or this number.
_NEAR_SHARE, _LEAST_NEAR = 0.25, 10
_NEGLIGIBLE = 1e-10  # of the largest λ


@dataclass(frozen=True)
class Misfit:
    """r at some points, as its parts `along` V (points, directions) and the squared length of the `rest`."""

    along: Matrix
    rest: Vector
    scale: Vector  # s
    reducible: Vector  # the part of s that further runs can remove; the remainder is a random simulator's noise


@dataclass(frozen=True)
class Likelihood:
    """X is (points, varying inputs) throughout."""

    measurement: Measurement
    stds: Vector  # as stated, or their prior's median
    variances: Vector  # λ, the largest first
    misfit: Callable[[Matrix], Misfit]
    residuals: Callable[[Matrix], Matrix]  # r (points, values)
    error_paths: Callable[[int], Functions]  # so many draws of the surrogate's error over the inputs, of any size
    noise: Callable[[Matrix], Matrix]  # a random simulator's std, in a shape that broadcasts to (points, whole axis)

    @staticmethod
    def of(measurement: Measurement, model: object) -> "Likelihood":
        """Raises Unsupported if the model cannot predict the measurements."""
        values, stds = measurement.values, measurement.stds
        if stds is None:
            stds = np.full(len(values), _USUAL_ERROR * (values.std() or np.abs(values).max() or 1))
        return _LIKELIHOODS[type(model)](measurement, stds, model)

    @property
    def estimates_error(self) -> bool:
        return self.measurement.std is None

    def error_variance(self, score: Vector) -> Vector:
        """τ, from its normal score."""
        return np.asarray(np.exp(2 * _LOG_ERROR_STD * score))

    def chi_squared(self, misfit: Misfit, tau: Vector) -> Vector:
        """r's squared Mahalanobis length (points,)."""
        return np.asarray(misfit.rest / tau + (misfit.along**2 / self._spreads(misfit.scale, tau)).sum(axis=1))

    def log_density(self, misfit: Misfit, tau: Vector) -> Vector:
        """Less a constant (points,)."""
        others = len(self.stds) - len(self.variances)
        volume = np.log(self._spreads(misfit.scale, tau)).sum(axis=1) + others * np.log(tau)
        return np.asarray(-(self.chi_squared(misfit, tau) + volume) / 2)

    def errors(self, X: Matrix, misfit: Misfit, count: int) -> Matrix:
        """Draws of the surrogate's reducible error along a direction with λ = 1 (count, points)."""
        paths = self.error_paths(count)(X)
        return np.asarray(paths * np.sqrt(misfit.reducible / np.maximum(np.mean(paths**2, axis=0), 1e-300)))

    def log_ratios(self, X: Matrix, misfit: Misfit, tau: Vector, count: int, directions: int) -> Matrix:
        """How the log density would change if the simulator were each of so many posterior draws (count, points)."""
        leading = slice(min(directions, len(self.variances)))
        errors = self.errors(X, misfit, count * leading.stop).reshape(count, leading.stop, -1).swapaxes(1, 2)
        along, now = misfit.along[:, leading], self._spreads(misfit.scale, tau)[:, leading]
        then = self._spreads(misfit.scale - misfit.reducible, tau)[:, leading]
        left = along - errors * np.sqrt(self.variances[leading])
        return np.asarray((along**2 / now + np.log(now / then) - left**2 / then).sum(axis=2) / 2)

    def _spreads(self, scale: Vector, tau: Vector) -> Matrix:
        return np.asarray(tau[:, None] + np.outer(scale, self.variances))


def _of_number(measurement: Measurement, stds: Vector, model: NumberModel) -> Likelihood:
    def misfit(X: Matrix) -> Misfit:
        mean, std = model.surrogate.predict(X)
        reducible, scale = (
            ((model.in_own_unit(mean + error) - model.in_own_unit(mean - error)) / (2 * stds)) ** 2
            for error in (std, np.hypot(std, model.noise.std(X)) if model.noise else std)
        )
        return Misfit(((measurement.values - model.in_own_unit(mean)) / stds)[:, None], 0 * mean, scale, reducible)

    def error_paths(count: int) -> Functions:
        draws = model.surrogate.draw(count)
        return lambda X: draws(X) - model.surrogate.mean_at(X)

    def noise(X: Matrix) -> Matrix:
        found = misfit(X)
        return np.asarray(stds * np.sqrt(np.maximum(found.scale - found.reducible, 0))[:, None])

    return Likelihood(measurement, stds, np.ones(1), misfit, lambda X: misfit(X).along, error_paths, noise)


def _of_curve(measurement: Measurement, stds: Vector, model: CurveModel) -> Likelihood:
    surrogate, output = model.surrogate, model.results.output
    predictor, (offset, loadings) = surrogate.predictor, model.at_points(measurement.places)
    if np.isnan(offset).any():
        where = f"{output.axis.name} {output.axis.points[measurement.places[np.isnan(offset).argmax()]]}"
        raise Unsupported(
            f'Too few runs give "{output.name}" a value at {where}. Add runs, or leave that observation out.'
        )

    def of_coordinates(coordinates: Matrix) -> Matrix:
        return np.asarray((measurement.values - output.encoding.decode(offset + coordinates @ loadings)) / stds)

    errors = _errors_near(measurement, stds, model, of_coordinates)
    _, sizes, directions = np.linalg.svd(errors, full_matrices=False)
    directions = directions[: max(np.count_nonzero(sizes**2 > _NEGLIGIBLE * sizes[0] ** 2), 1)]
    condensed, turned = of_coordinates, directions
    if not output.transform:  # then r lies in a space of few dimensions, however long the curve
        start, slopes = (measurement.values - offset) / stds, loadings / stds
        basis = np.linalg.qr(np.vstack([start, slopes, directions]).T).Q
        start, slopes, turned = start @ basis, slopes @ basis, directions @ basis
        condensed = lambda coordinates: start - coordinates @ slopes  # noqa: E731
    noise = surrogate.stochastic * predictor.errors.noise_share

    def misfit(X: Matrix) -> Misfit:
        r, scale = condensed(surrogate.mean_at(X, many=True)), predictor.remoteness(X)
        along = r @ turned.T
        return Misfit(along, ((r - along @ turned) ** 2).sum(axis=1), scale, np.maximum(scale - noise, 0))

    def own_noise(X: Matrix) -> Matrix:
        if not surrogate.stochastic:
            return np.zeros((1, 1))
        variance = np.interp(np.arange(len(output.axis)), model.results.points, predictor.errors.noise)
        return np.asarray(
            model.size * np.sqrt(variance) * (np.nanmedian(model.results.values, axis=0) if output.transform else 1)
        )

    variances = sizes[: len(directions)] ** 2
    return Likelihood(
        measurement,
        stds,
        variances,
        misfit,
        lambda X: of_coordinates(surrogate.mean_at(X)),
        surrogate.error_paths,
        own_noise,
    )


def _errors_near(
    measurement: Measurement, stds: Vector, model: CurveModel, residuals: Callable[[Matrix], Matrix]
) -> Matrix:
    """Rows (runs, values) whose outer products sum to V diag(λ) Vᵀ: weighted, standardised leave-one-out errors."""
    predictor, results = model.surrogate.predictor, model.results
    varies = np.isin(measurement.places, results.points)
    columns = np.searchsorted(results.points, measurement.places[varies])
    simulated = results.output.encoding.decode(model.size * predictor.Y[:, columns])
    of_runs = (measurement.values[varies] - simulated) / stds[varies]
    errors = np.zeros((len(of_runs), len(stds)))
    left_out = residuals(predictor.link.decode(model.surrogate.skeleton.stretch.left_out))
    errors[:, varies] = np.nan_to_num(left_out[:, varies] - of_runs)
    distances = np.nansum(of_runs**2, axis=1) / np.maximum(np.isfinite(of_runs).sum(axis=1), 1)
    ranks = np.argsort(np.argsort(distances, kind="stable"))
    weights = np.exp(-ranks / max(_NEAR_SHARE * len(ranks), _LEAST_NEAR))
    remoteness = 1 / np.diag(predictor.kernels[0].precision)
    shares = predictor.optimism * weights / weights.sum() * remoteness.mean() / remoteness
    return np.asarray(errors * np.sqrt(shares)[:, None])


_LIKELIHOODS: dict[type, Callable[..., Likelihood]] = {NumberModel: _of_number, CurveModel: _of_curve}
