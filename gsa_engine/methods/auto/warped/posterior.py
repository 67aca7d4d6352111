"""The warped Gaussian process given the runs.

The mean is that of the mode. The covariance also holds the uncertainty of the input warps and of the directions A: they
are linearised about the mode, and become further basis functions of the trend (Laplace's approximation).

    z    the transformed results, or a censored run's stand-in; where there are derivatives, the neighbours' too
    K    the covariance of z, with those basis functions
    C    the posterior covariance of the latent function
    ρ    basis functions with ρ(x) · ρ(x′) ≈ C(x, x′): a pivoted Cholesky factor of C on the nodes, extended to any x
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.chunks import in_chunks
from gsa_engine.core.sequences import sobol_points
from gsa_engine.formulas import Symbolic
from gsa_engine.inputs.marginals import from_unit_cube
from gsa_engine.linear import linear_look_ahead, solve
from gsa_engine.linear.residual import residual_functions
from gsa_engine.methods.auto.members.posterior import MemberPosterior, Paths, Targets
from gsa_engine.methods.auto.neighbours import Neighbours
from gsa_engine.methods.auto.sampling import Swapped, rounded, swap
from gsa_engine.methods.auto.warped.censoring import Sites, inverse, inverse_root, uncensored_gradients
from gsa_engine.methods.auto.warped.kernel import Embedded, WarpBasis, WarpedKernel
from gsa_engine.methods.auto.warped.transform import PARAMETERS, BoxCox, differences, with_differences
from gsa_engine.methods.auto.warped.tuning import TUNING
from gsa_engine.observations import Observations
from gsa_engine.observations.derivatives import with_few_derivatives
from gsa_engine.posterior import Functions, LookAhead

_SWEEPS = 12  # of expectation propagation: enough for it to settle
_CHUNK = 65_536  # kernel values at a time, so that they stay in the processor's cache
_ROUNDING_SHARE = 0.2  # of a left-out error, that rounding may reach on a grid; it adds in squares
_RESIDUAL_SHARE = 0.02  # ρ ends where no node has more than this share of the nodes' mean variance left


@dataclass(frozen=True)
class _LowRank:
    """ρ(x) = mixingᵀ k(centres, x), where the centres are the runs, then the pivots."""

    u: Matrix  # the centres' embedding
    t: Matrix  # their trend's basis functions, with the tangents
    mixing: Matrix  # (centres, rank)
    stretch: float  # C's variance over ρ's, on the nodes


@dataclass(frozen=True)
class WarpedPosterior(MemberPosterior):
    data: Observations
    hyper: Vector
    slope_errors: tuple[float, ...] = ()  # see `Member`

    @cached_property
    def _rows(self) -> Vector:
        """The runs that it conditions on, spread evenly over the results, in an order that their values set."""
        order = np.lexsort((rounded(self._p[0].sum(axis=0)), rounded(self.data.y)))
        places = np.linspace(0, len(order) - 1, TUNING.most_conditioning_runs).round().astype(int)
        return np.asarray(order[np.unique(places)])

    @cached_property
    def _basis(self) -> WarpBasis:
        return WarpBasis(self.data.marginals)

    @cached_property
    def _p(self) -> Matrix:
        return self._basis.at(self.data.X)

    @cached_property
    def _kernel(self) -> WarpedKernel:
        return WarpedKernel(self._basis, self.hyper)

    @cached_property
    def _runs(self) -> Embedded:
        """Those that it conditions on, then their neighbours."""
        p = self._basis.at(self._neighbours.X) if self._neighbours else self._p[:, :, self._rows]
        return self._kernel.embed(p)

    @cached_property
    def _neighbours(self) -> Neighbours:
        data = uncensored_gradients(self.data.rows(self._rows), self._transform.side)
        return Neighbours.of(with_few_derivatives(data, TUNING.most_conditioning_runs if self.slope_errors else 0))

    @property
    def _centres(self) -> int:
        return len(self._rows) + len(self._neighbours)

    def _z(self, transforms: BoxCox) -> Matrix:
        return self._neighbours.values(transforms.z, transforms.by_y)

    @cached_property
    def _transform(self) -> BoxCox:
        return BoxCox(self.data.y[self._rows], self.hyper[None, :PARAMETERS], self.data.stochastic)

    @cached_property
    def _solved(self) -> "_Solved":
        kernel, runs, z = self._kernel, self._runs, self._z(self._transform)[0]
        neighbours, count = self._neighbours, len(self._rows)
        value, slopes, _ = kernel.stationary(runs.u, runs.u, slope=True)
        covariance = neighbours.add_errors(value + runs.t.T @ runs.t, kernel.nugget, np.array(self.slope_errors))
        sites = Sites.start(np.pad(self._transform.side, (0, len(neighbours))))
        sites = sites.propagated(covariance, kernel.nugget, z, _SWEEPS)
        at_mode, half_log_determinant = inverse(covariance, kernel.nugget + sites.variances)
        z = z + sites.offsets
        alpha = at_mode @ z
        tangents = kernel.tangents(runs, alpha, runs, slopes)
        whitener, widened = inverse_root(covariance + tangents.T @ tangents, kernel.nugget + sites.variances)
        precision = whitener.T @ whitener
        (held, _), (moving, variances) = (neighbours.left_out(one, alpha) for one in (at_mode, precision))
        variances = np.maximum(variances - sites.variances[:count], kernel.nugget)
        predicted = z[:count] - np.array([held, moving])
        t = np.vstack([runs.t, tangents])
        return _Solved(alpha, precision, whitener, t, predicted, variances, widened - half_log_determinant)

    @property
    def occam_cost(self) -> float:
        """What integrating out the warps and directions adds to the negative log evidence."""
        return self._solved.occam_cost

    def _secant(self, mean: Vector, variance: Vector) -> Vector:
        """dy/dz, over one standard deviation on each side: a tangent is 0 just beyond a floor."""
        step = np.sqrt(variance) + 1e-6
        above, below = self._transform.inverse(np.array([mean + step, mean - step]))
        return np.asarray((above - below) / (2 * step))

    @cached_property
    def _validation(self) -> tuple[Matrix, Vector, Vector]:
        """For every run: y less its left-out prediction (2, runs), z's left-out variance, and dy/dz."""
        y = self.data.y
        means, variances = np.empty((2, len(y))), np.empty(len(y))
        means[:, self._rows], variances[self._rows] = self._solved.predicted, self._solved.variances
        if len(others := np.setdiff1d(np.arange(len(y)), self._rows)):
            means[:, others], latent = self._latent(self._p[:, :, others])
            variances[others] = latent + self._kernel.nugget
        return y - self._transform.inverse(means), variances, self._secant(means[0], variances)

    @property
    def left_out(self) -> Vector:
        """Leaving a run out also moves the warps and directions, to first order."""
        return np.asarray(self._validation[0][1])

    @property
    def left_out_variances(self) -> Vector:
        return np.asarray(self._validation[1] * self._validation[2] ** 2)

    @property
    def noise(self) -> float:
        return float(self._kernel.nugget * np.mean(self._validation[2] ** 2))

    def updated(self, X: Matrix, y: Vector) -> "WarpedPosterior":
        """Conditioned anew, since a result can move the transform's origin or make a floor."""
        old = self.data
        positions = np.r_[old.positions, np.full(len(y), -1)]
        return replace(self, data=replace(old, X=np.vstack([old.X, X]), y=np.r_[old.y, y], positions=positions))

    def _against(self, u: Matrix, p: Matrix) -> tuple[Embedded, Matrix, Matrix]:
        """The points, the stationary kernel between them and centres `u` that start with the runs, and their trend."""
        points, runs = self._kernel.embed(p), self._centres
        value, slopes, _ = self._kernel.stationary(u[:, :runs], points.u, slope=True)
        tangents = self._kernel.tangents(self._runs, self._solved.alpha, points, slopes)
        if u.shape[1] > runs:
            value = np.concatenate([value, self._kernel.stationary(u[:, runs:], points.u)[0]])
        return points, value, np.concatenate([points.t, tangents])

    def _mean(self, points: Embedded, value: Matrix) -> Vector:
        alpha = self._solved.alpha
        return np.asarray(alpha @ value[: len(alpha)] + (self._runs.t @ alpha) @ points.t)

    def _latent(self, p: Matrix) -> Matrix:
        """The latent function's mean and variance (2, points)."""

        def chunk(p: Matrix) -> Matrix:
            points, value, t = self._against(self._runs.u, p)
            cross = value + self._solved.t.T @ t
            explained = np.square(self._solved.whitener @ cross).sum(axis=0)
            variance = self._kernel.amplitude + np.einsum("ij,ij->j", t, t) - explained
            return np.array([self._mean(points, value), np.maximum(variance, 0)])

        return _in_chunks(chunk, p, self._centres)

    def variance_at(self, X: Matrix, inflation: float) -> Vector:
        mean, variance = self._latent(p := self._basis.at(X))
        variance = inflation * (variance + self._kernel.nugget * (not self.data.stochastic))
        # By the three-point Gauss–Hermite rule, about the transformed mean.
        below, centre, above = self._transform.inverse(mean + np.outer([-1, 0, 1], np.sqrt(3 * variance)))
        extrapolation = (TUNING.excess_spread * self._transform.excess(centre)) ** 2 * np.mean(p[0] ** 2, axis=0)
        return np.asarray(((below - centre) ** 2 + (above - centre) ** 2) / 6 + extrapolation)

    def formula(self, X: Symbolic, inflation: float, slack: float) -> tuple[Symbolic, Symbolic]:
        kernel, solved = self._kernel, self._solved
        mean, value, t = kernel.formulas(self._runs, solved.alpha, p := self._basis.formula(X))
        cross = value + solved.t.T @ t
        latent = np.maximum(kernel.amplitude + (t**2).sum(axis=0) - ((solved.whitener @ cross) ** 2).sum(axis=0), 0)
        step = np.sqrt(3 * inflation * (latent + kernel.nugget * (not self.data.stochastic)))
        below, centre, above = (self._transform.inverse(z) for z in (mean - step, mean, mean + step))
        extrapolation = (
            (TUNING.excess_spread * self._transform.excess(centre)) ** 2 * (p[0] ** 2).sum(axis=0) / len(p[0])
        )
        return centre, ((below - centre) ** 2 + (above - centre) ** 2) / 6 + extrapolation

    @cached_property
    def _low_rank(self) -> _LowRank:
        marginals, solved = self.data.marginals, self._solved
        nodes = from_unit_cube(marginals, sobol_points(len(marginals), 4 * TUNING.rank, 1))
        points, value, t = self._against(self._runs.u, self._basis.at(nodes))
        cross = value + solved.t.T @ t
        whitened = solved.whitener @ cross
        covariance = self._kernel.stationary(points.u, points.u)[0] + t.T @ t - whitened.T @ whitened
        least = max(_RESIDUAL_SHARE * covariance.diagonal().mean(), self._kernel.least_nugget)
        covariance.flat[:: len(nodes) + 1] = np.maximum(covariance.diagonal(), 0) + least / 2  # against rounding
        factor, pivots, rank, _ = lapack.dpstrf(covariance, tol=least, lower=1)
        rank = int(np.clip(rank, 1, TUNING.rank))
        pivots, factor = pivots[:rank] - 1, np.tril(factor[:, :rank])
        whitener = lapack.dtrtri(factor[:rank], lower=1)[0].T
        return _LowRank(
            np.hstack([self._runs.u, points.u[:, pivots]]),
            np.hstack([solved.t, t[:, pivots]]),
            np.vstack([-solved.whitener.T @ (whitened[:, pivots] @ whitener), whitener]),
            float(covariance.trace() / np.sum(factor**2)),
        )

    def paths(self, count: int, rng: np.random.Generator, inflation: float) -> Paths:
        """Each draw has a transform of its own, and its latent function passes through the runs under that one."""
        solved, kernel, runs = self._solved, self._kernel, self._centres
        mean_trend = self._runs.t @ solved.alpha
        if not count:
            from_table = kernel.weighted_sum(self._runs.u, solved.alpha)

            def mean(p: Matrix) -> Matrix:
                points = kernel.embed(p)
                if p.dtype == np.float64:
                    return np.asarray(from_table(points.u) + mean_trend @ points.t)
                value = kernel.stationary(self._runs.u, points.u)[0]
                return np.asarray(solved.alpha[None].astype(p.dtype) @ value + mean_trend @ points.t)

            precision, stretches = self._precision(solved.alpha[None]), np.zeros((1, len(self._p[0])))
            return _WarpedPaths(self._basis, mean, runs, precision, self._transform, stretches)
        by_hyper = differences(self._z(replace(self._transform, hyper=with_differences(self.hyper[:PARAMETERS]))))
        root = np.linalg.cholesky(
            np.linalg.inv(by_hyper @ solved.precision @ by_hyper.T / inflation + np.eye(PARAMETERS))
        )
        moves = np.vstack([np.zeros(PARAMETERS), rng.standard_normal((count, PARAMETERS)) @ root.T])
        transforms, low_rank = replace(self._transform, hyper=self.hyper[:PARAMETERS] + moves), self._low_rank
        normals = np.c_[np.zeros(TUNING.rank), rng.standard_normal((TUNING.rank, count))][: low_rank.mixing.shape[1]]
        weights = np.sqrt(inflation * low_rank.stretch) * (low_rank.mixing @ normals).T
        weights[:, :runs] += (self._z(transforms) - self._z(self._transform)) @ solved.precision
        trend = weights @ low_rank.t.T
        weights[:, :runs] += solved.alpha
        trend[:, : len(mean_trend)] += mean_trend

        def latent(p: Matrix) -> Matrix:
            _, value, t = self._against(low_rank.u, p)
            return np.asarray(weights.astype(p.dtype) @ value + trend.astype(p.dtype) @ t)

        # In a simulator that is not random, the nugget stands for detail too fine to resolve.
        spread = np.sqrt(inflation * kernel.nugget * (not self.data.stochastic)) * (np.arange(count + 1) > 0)[:, None]
        importance = np.bincount(self._basis.owners, self._runs.w.var(axis=1))
        unit = residual_functions(self.data.marginals, importance, count + 1, int(rng.integers(2**32)))
        rows = len(self._basis.owners)
        stretches = (
            TUNING.excess_spread / np.sqrt(rows) * np.vstack([np.zeros(rows), rng.standard_normal((count, rows))])
        )
        precision = self._precision(weights)
        return _WarpedPaths(self._basis, latent, runs, precision, transforms, stretches, lambda X: spread * unit(X))

    def _precision(self, weights: Matrix) -> type[np.floating]:
        """Single, which is three times as fast, if a sum of kernels with these weights then keeps enough digits."""
        rounding = np.finfo(np.float32).eps * self._kernel.amplitude * np.linalg.norm(weights, axis=1).max()
        return np.float32 if rounding < _ROUNDING_SHARE * np.sqrt(np.median(self._solved.variances)) else np.float64

    def look_ahead(self, targets: Targets, candidates: Matrix, pending: Matrix, inflation: float) -> LookAhead:
        """The look-ahead posterior of the linear model on ρ. A run that may well be censored counts as a noisy one."""
        low_rank, transform = self._low_rank, self._transform
        trend = low_rank.mixing.T @ low_rank.t.T
        floor = transform.z.min() if transform.side.min() < 0 else -np.inf
        ceiling = transform.z.max() if transform.side.max() > 0 else np.inf

        def described(X: Matrix) -> tuple[Matrix, Vector, Vector]:
            points, value, t = self._against(low_rank.u, self._basis.at(X))
            cross = value[: self._centres] + self._solved.t.T @ t
            explained = np.square(self._solved.whitener @ cross).sum(axis=0)
            variance = np.maximum(self._kernel.amplitude + np.einsum("ij,ij->j", t, t) - explained, 0)
            return low_rank.mixing.T @ value + trend @ t, self._mean(points, value), variance + self._kernel.nugget

        def at(X: Matrix) -> tuple[Matrix, Vector]:
            rho, mean, variance = described(X)
            spread = np.sqrt(inflation * variance)
            seen = np.maximum(ndtr((ceiling - mean) / spread) - ndtr((floor - mean) / spread), 1e-3)
            return rho, np.maximum(variance / seen - np.einsum("ij,ij->j", rho, rho), self._kernel.nugget)

        rho, mean, variance = described(targets.nodes)
        surface = rho * self._secant(mean, inflation * variance) / np.sqrt(len(mean))
        # The one run says nothing of the coefficients: it sets σ² to the inflation.
        prior = solve(np.ones(len(rho)), np.zeros((len(rho), 1)), np.sqrt([inflation]), np.ones(1))
        gradient = surface @ targets.influence().T / np.sqrt(len(mean))
        return linear_look_ahead(prior, at, gradient, candidates, pending, surface)


@dataclass(frozen=True)
class _Solved:
    alpha: Vector  # the mean's weights on the runs
    precision: Matrix  # K⁻¹
    whitener: Matrix  # L⁻¹, with LLᵀ = K
    t: Matrix  # the trend's basis functions at the runs, with the tangents
    predicted: Matrix  # each run's z from the others (2, runs): with the warps and directions held, then moving
    variances: Vector  # of each run's z, given the others
    occam_cost: float


@dataclass(frozen=True)
class _WarpedPaths(Paths):
    basis: WarpBasis
    latent: Callable[[Matrix], Matrix]  # from the basis at some points to z (functions, points)
    runs: int
    precision: type[np.floating]  # of the latent function on a grid
    transforms: BoxCox
    # What a function has above the greatest result is off by a factor that is linear in the inputs (functions, rows).
    stretches: Matrix
    residuals: Functions | None = None  # added to z at points, but not on a grid

    def _output(self, z: Matrix, p: Matrix) -> Matrix:
        y = self.transforms.inverse(z)
        return np.asarray(y + (self.stretches @ p[0]) * self.transforms.excess(y)) if len(y) > 1 else y

    def at(self, X: Matrix) -> Matrix:
        def chunk(X: Matrix) -> Matrix:
            z = _in_chunks(self.latent, p := self.basis.at(X), self.runs)
            return self._output(z if self.residuals is None else z + self.residuals(X), p)

        return in_chunks(chunk, X)

    def on_grid(self, X: Matrix) -> Swapped:
        p = self.basis.at(X).astype(self.precision)

        def swapped(inputs: tuple[int, ...]) -> Matrix:
            mixed, rows = p.copy(), [row for row, owner in enumerate(self.basis.owners) if owner in inputs]
            mixed[:, rows] = swap(p[:, rows])
            return self._output(_in_chunks(self.latent, mixed, self.runs), mixed)

        return swapped


def _in_chunks(function: Callable[[Matrix], Matrix], p: Matrix, runs: int) -> Matrix:
    size = max(_CHUNK // runs, 128)
    return np.hstack([function(p[:, :, start : start + size]) for start in range(0, max(p.shape[2], 1), size)])
