"""A Gaussian-process kernel that many points of a curve share, so that one factorisation predicts them all.

    P   an input's first three orthonormal polynomials; for a label, its contrasts
    w   P₁ + a P₂ + b P₃: the input, standardised and slightly warped
    q   ‖D (w − w')‖² + ‖A (w − w')‖², with D diagonal and A of rank 2, for effects along oblique directions
    k   1 + a mix of the Matérn 5/2 and the Gaussian correlation of q

The hyperparameters are one vector with a standard normal prior: the nugget, the mix, log D, a, b and A.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic, apply
from gsa_engine.inputs.bases import polynomials
from gsa_engine.inputs.marginals import Marginal


@dataclass(frozen=True)
class _Prior:
    """What one prior standard deviation of each hyperparameter means. Heuristics, set on the tuning simulators."""

    log_nugget: tuple[float, float] = (-10.0, 3.0)  # its centre and its spread
    log_scale: tuple[float, float] = (-2.0, 1.5)  # of D, with up to `typical_inputs`
    typical_inputs: int = 8  # with more, each is expected to matter less
    warps: tuple[float, float] = (0.15, 0.06)
    oblique: float = 0.4
    directions: int = 2
    least_nugget: float = 1e-10  # keeps the factorisation sound
    bound: float = 6.0


_PRIOR = _Prior()
# Of `Kernel.rougher`, as hyperparameters. Heuristics: its error changes little within a unit of each.
_ROUGHER_NUGGET, _ROUGHER_MIX, _ROUGHER_LEAST_SCALE, _ROUGHER_STEP = 0.3, 3.0, -1.0, 0.4
SINGLE = float(np.finfo(np.float32).eps)
_ROUNDING_OF_ERRORS = 0.02  # of a left-out error, as reckoned; in truth it may be a few times that
_FREQUENCIES = 64  # of a drawn path, for each of the two correlations


@dataclass(frozen=True)
class Coordinates:
    """Points as P (3, points, columns). A label takes several columns, and `owner` gives each column's input."""

    P: Matrix
    owner: Vector

    @staticmethod
    def of(marginals: Sequence[Marginal], X: Matrix) -> "Coordinates":
        parts = []
        for marginal, x in zip(marginals, X.T, strict=True):
            values = polynomials(marginal, 3).at(x)
            values = values[:, :, None] if marginal.ordered else values.T[None] / np.sqrt(len(values))
            parts.append(np.concatenate([values, np.zeros((3 - len(values), *values.shape[1:]))]))
        owner = np.repeat(np.arange(len(parts)), [part.shape[2] for part in parts])
        return Coordinates(np.concatenate(parts, axis=2), owner)

    @cached_property
    def stacked(self) -> Matrix:
        """(3 × columns, points)"""
        return self.P.swapaxes(1, 2).reshape(3 * len(self.owner), -1)

    def rows(self, chosen: Vector | slice) -> "Coordinates":
        return Coordinates(self.P[:, chosen], self.owner)


@dataclass(frozen=True)
class Kernel:
    """One set of hyperparameters, conditioned on the runs' places. Variances are relative to the process's."""

    hyper: Vector
    runs: Coordinates

    @property
    def nugget(self) -> float:
        return float(np.exp(_PRIOR.log_nugget[0] + _PRIOR.log_nugget[1] * self.hyper[0])) + _PRIOR.least_nugget

    @property
    def _matern_share(self) -> float:
        return float(special.expit(2 * self.hyper[1]))

    @cached_property
    def _metric(self) -> tuple[Vector, Vector, Vector, Matrix]:
        """D, a, b and A, for each column."""
        owner = self.runs.owner
        inputs, columns = owner[-1] + 1, len(owner)
        crowding = np.sqrt(min(_PRIOR.typical_inputs / inputs, 1))
        scales = crowding * np.exp(_PRIOR.log_scale[0] + _PRIOR.log_scale[1] * self.hyper[2 : 2 + inputs])
        rest = self.hyper[2 + inputs :].reshape(-1, columns)
        return scales[owner], _PRIOR.warps[0] * rest[0], _PRIOR.warps[1] * rest[1], _PRIOR.oblique * rest[2:]

    def _warped(self, points: Coordinates) -> Matrix:
        _, a, b, _ = self._metric
        return np.asarray(points.P[0] + a * points.P[1] + b * points.P[2])

    @cached_property
    def _embedding(self) -> Matrix:
        """From the rows of P to coordinates in which q is the squared distance."""
        D, a, b, A = self._metric
        of_w = np.vstack([np.diag(D), A])
        return np.hstack([of_w, of_w * a, of_w * b])

    def _embedded(self, points: Coordinates) -> Matrix:
        return np.asarray(self._embedding @ points.stacked).T

    def _squared_distances(self, left: Coordinates, right: Coordinates, dtype: type = float) -> Matrix:
        a, b = self._runs_factor if left is self.runs else self._left_factor(left), self._embedded(right).T
        q: Matrix = a.astype(dtype) @ np.vstack([b, np.ones(b.shape[1]), np.einsum("ij,ij->j", b, b)], dtype=dtype)
        return np.asarray(np.abs(q, out=q))

    def _left_factor(self, points: Coordinates) -> Matrix:
        a = self._embedded(points)
        return np.column_stack([-2 * a, np.einsum("ij,ij->i", a, a), np.ones(len(a))])

    @cached_property
    def _runs_factor(self) -> Matrix:
        return self._left_factor(self.runs)

    def prior(self, left: Coordinates, right: Coordinates, dtype: type = float) -> Matrix:
        """k (left points, right points). Written in place, since most of a fit's time is spent here."""
        q, share = self._squared_distances(left, right, dtype), self._matern_share
        r = np.sqrt(q)
        r *= -(5**0.5)
        k = q * (5 / 3)
        k -= r
        k += 1
        k *= np.exp(r, out=r)
        q *= -0.5
        k -= np.exp(q, out=q)
        k *= share
        k += q
        k += 1
        return np.asarray(k)

    @property
    def relevance(self) -> Vector:
        """Each input's squared inverse length-scale (inputs,)."""
        D, _, _, A = self._metric
        return np.bincount(self.runs.owner, D**2 + (A**2).sum(axis=0))

    def prior_paths(self, count: int, rng: np.random.Generator) -> Callable[[Coordinates], Matrix]:
        """Draws of the process without its constant (count, points), from random Fourier features.

        The Matérn correlation is a mixture of Gaussian ones. What runs leave open lies in its rare high frequencies, so
        those are taken more often, with less weight.
        """
        u, share, dtype = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES, self._matern_share, self.dtype_of_errors
        scales = np.r_[np.sqrt(5 / special.chdtri(5, 1 - u**3)), np.ones(_FREQUENCIES)]
        amplitudes = np.sqrt(np.r_[3 * share * u**2, np.full(_FREQUENCIES, 1 - share)] / _FREQUENCIES)
        frequencies = scales[:, None] * rng.standard_normal((len(scales), self._embedded(self.runs).shape[1]))
        weights = (np.tile(amplitudes, 2) * rng.standard_normal((count, 2 * len(scales)))).astype(dtype)

        def paths(points: Coordinates) -> Matrix:
            angles = (frequencies @ self._embedded(points).T).astype(dtype)
            return np.asarray(weights @ np.vstack([np.cos(angles), np.sin(angles)]))

        return paths

    @cached_property
    def _factor(self) -> Matrix:
        k = self.prior(self.runs, self.runs)
        k[np.diag_indices_from(k)] += self.nugget
        return np.asarray(linalg.cholesky(k, lower=True, check_finite=False))

    @cached_property
    def precision(self) -> Matrix:
        """The inverse of the runs' covariance. Its diagonal holds the inverse leave-one-out variances."""
        lower = linalg.lapack.dpotri(self._factor, lower=True)[0]
        return np.asarray(lower + np.tril(lower, -1).T)

    @property
    def left_out_variance(self) -> float:
        """The mean variance of a run's result given the other runs."""
        return float(np.mean(1 / np.diag(self.precision)))

    @cached_property
    def dtype_of_errors(self) -> type:
        """Single precision, if it resolves a left-out error, which is all that the runs leave of the prior."""
        return np.float32 if SINGLE * np.linalg.norm(np.diag(self.precision)) < _ROUNDING_OF_ERRORS else np.float64

    def sound(self) -> "Kernel":
        """Itself, or with a larger nugget if runs that came after its learning lie too close together for its own."""
        try:
            self._factor  # noqa: B018
        except np.linalg.LinAlgError:
            return Kernel(np.r_[self.hyper[0] + 1, self.hyper[1:]], self.runs).sound()
        return self

    def rougher(self, runs: Coordinates) -> "Kernel":
        """On other runs, for what this one misses: a Matérn kernel with shorter length-scales, in every input."""
        hyper, scales = np.r_[_ROUGHER_NUGGET, _ROUGHER_MIX, self.hyper[2:]], slice(2, 3 + runs.owner[-1])
        hyper[scales] = np.maximum(hyper[scales], _ROUGHER_LEAST_SCALE) + _ROUGHER_STEP
        return Kernel(hyper, runs).sound()

    def left_out(self, Z: Matrix) -> Matrix:
        """The leave-one-out residuals of Z (runs, any)."""
        return np.asarray(self.precision @ Z / np.diag(self.precision)[:, None])

    def whitened(self, points: Coordinates) -> Matrix:
        """(runs, points): the products of its columns are what the runs take off the prior covariance."""
        return np.asarray(linalg.solve_triangular(self._factor, self.prior(self.runs, points), lower=True))

    def variance(self, points: Coordinates) -> Vector:
        """The posterior variance of a result, nugget included (points,)."""
        return np.asarray(np.maximum(2 - (self.whitened(points) ** 2).sum(axis=0), 0) + self.nugget)

    def formula(self, marginals: Sequence[Marginal], X: Symbolic, weights: Matrix) -> Symbolic:
        """weights @ k(runs, X), where `weights` is (any, runs)."""
        (D, a, b, A), w = self._metric, []
        for i, (marginal, x) in enumerate(zip(marginals, X.T, strict=True)):
            basis, column = polynomials(marginal, 3), int(np.argmax(self.runs.owner == i))
            warp = np.array([1, a[column], b[column]])[: basis.size]
            w.append(warp @ basis.at(x) if marginal.ordered else basis.at(x) / np.sqrt(basis.size))
        u, mixture = np.vstack([np.diag(D), A]) @ np.vstack(w), np.array([1 - self._matern_share, self._matern_share])
        varying = apply("kernel", len(weights), u, centres=self._embedded(self.runs), weights=weights, mixture=mixture)
        return varying + weights.sum(axis=1, keepdims=True)

    def variance_formula(self, marginals: Sequence[Marginal], X: Symbolic) -> Symbolic:
        """That of `variance`."""
        whitener = linalg.solve_triangular(self._factor, np.eye(len(self._factor)), lower=True)
        return np.maximum(2 - (self.formula(marginals, X, whitener) ** 2).sum(axis=0), 0) + self.nugget

    def cost(self, Z: Matrix, weights: Vector) -> tuple[float, Vector]:
        """The negative log posterior and its gradient. Each column of Z has its own variance and weight."""
        runs, owner, share = len(Z), self.runs.owner, self._matern_share
        alpha = self.precision @ Z
        squares = np.maximum((alpha * Z).sum(axis=0), 1e-300)
        cost = weights.sum() * np.log(np.diag(self._factor)).sum() + runs / 2 * weights @ np.log(squares)
        by_k = (weights.sum() * self.precision - (alpha * (runs * weights / squares)) @ alpha.T) / 2
        q = self._squared_distances(self.runs, self.runs)
        r = np.sqrt(5 * q)
        decay, gaussian = np.exp(-r), np.exp(-q / 2)
        by_q = by_k * (-share * 5 / 6 * (1 + r) * decay - (1 - share) * gaussian / 2)
        (D, _, _, A), embedded = self._metric, self._embedded(self.runs)
        by_axis, by_oblique = np.hsplit(4 * (by_q.sum(axis=1)[:, None] * embedded - by_q @ embedded), [len(D)])
        by_w = by_axis * D + by_oblique @ A
        gradient = np.r_[
            np.trace(by_k) * _PRIOR.log_nugget[1] * (self.nugget - _PRIOR.least_nugget),
            np.vdot(by_k, (1 + r + 5 * q / 3) * decay - gaussian) * 2 * share * (1 - share),
            _PRIOR.log_scale[1] * np.bincount(owner, (by_axis * embedded[:, : len(D)]).sum(axis=0)),
            _PRIOR.warps[0] * (by_w * self.runs.P[1]).sum(axis=0),
            _PRIOR.warps[1] * (by_w * self.runs.P[2]).sum(axis=0),
            _PRIOR.oblique * (by_oblique.T @ self._warped(self.runs)).ravel(),
        ]
        return float(cost + self.hyper @ self.hyper / 2), gradient + self.hyper


def fitted_kernel(runs: Coordinates, Z: Matrix, weights: Vector, evaluations: int, start: Kernel | None) -> Kernel:
    """The kernel at the posterior mode, or as near as so many evaluations get. Z is (runs, any), centred."""
    first = _first_guess(runs, Z, weights) if start is None else start.hyper
    best, least = first, np.inf

    def cost(hyper: Vector) -> tuple[float, Vector]:
        nonlocal best, least
        try:
            value, gradient = Kernel(hyper, runs).cost(Z, weights)
        except np.linalg.LinAlgError:  # a step too far: send the line search back
            return 1e9, hyper
        if value < least:
            best, least = hyper.copy(), value
        return value, gradient

    bounds, options = [(-_PRIOR.bound, _PRIOR.bound)] * len(first), {"maxfun": evaluations, "maxiter": evaluations}
    optimize.minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return Kernel(best, runs)


def _first_guess(runs: Coordinates, Z: Matrix, weights: Vector) -> Vector:
    """The prior's centre, with A along the leading directions of planes through the runs."""
    columns = len(runs.owner)
    scaled = Z / np.maximum(Z.std(axis=0), 1e-300) * np.sqrt(weights)
    slopes = np.linalg.lstsq(np.c_[runs.P[0], np.ones(len(Z))], scaled, rcond=1e-6)[0][:columns]
    directions = np.linalg.svd(np.c_[slopes, 1e-3 * np.eye(columns)], full_matrices=False)[0][:, : _PRIOR.directions]
    return np.asarray(np.r_[np.zeros(3 + runs.owner[-1] + 2 * columns), directions.T.ravel() / 2])
