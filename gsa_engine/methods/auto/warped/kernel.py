"""The kernel of the latent function, on warped inputs and oblique directions.

    k(x, x′) = amplitude · κ(‖u − u′‖) + t · t′

    p₁ p₂ p₃   an input's orthonormal polynomials; a label has its contrasts for p₁, and no others
    w          the warped inputs: importance · (p₁ + a p₂ + b p₃), where a and b are the input's bends
    u          the embedding (D w, A w), with D diagonal and A of low rank
    κ          a mixture of the Matérn 5/2 and Gaussian correlations
    t          the trend's basis functions: a constant, w, and importance · (p₂, p₃)

`hyper` holds standard normals: the SHARED ones, in the order of `_SHARED_PRIORS` after the transform's; each
input's log importance; each input's log D; then, for each row of the basis, a, b and its entry in each row of A.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic, apply, constant
from gsa_engine.formulas.kernel import kernel
from gsa_engine.inputs.bases import polynomials
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.methods.auto.warped.transform import PARAMETERS
from gsa_engine.methods.auto.warped.tuning import TUNING

_SHARED_PRIORS = np.array(
    [
        TUNING.log_nugget,
        TUNING.log_amplitude,
        TUNING.logit_matern,
        TUNING.log_linear,
        TUNING.log_curved,
        TUNING.log_axes,
        *TUNING.log_directions,
    ]
).T
NUGGET, SHARED = PARAMETERS, PARAMETERS + _SHARED_PRIORS.shape[1]  # places in `hyper`
_BENDS = np.array(TUNING.bends)[:, None]
_CURVED = (_BENDS / _BENDS[0])[:, :, None]  # the trend's p₃ is as much smaller than its p₂ as the warp's is
_LEAST_NUGGET = 1e-8  # keeps the covariance well conditioned


@dataclass(frozen=True)
class WarpBasis:
    """The polynomials p₁, p₂, p₃. It has one row for each input, or for each of a label's contrasts."""

    marginals: tuple[Marginal, ...]

    @cached_property
    def owners(self) -> Vector:
        """The input of each row."""
        return np.repeat(np.arange(len(self.marginals)), [basis_rows(marginal) for marginal in self.marginals])

    @property
    def size(self) -> int:
        """The length of `hyper`."""
        return int(SHARED + 2 * len(self.marginals) + (2 + len(TUNING.log_directions)) * len(self.owners))

    def of_input(self, column: int, x: Vector) -> Matrix:
        """One input's p₁, p₂ and p₃ at its values (3, the input's rows, points)."""
        marginal = self.marginals[column]
        basis, values = polynomials(marginal, 3), np.zeros((3, basis_rows(marginal), len(x)))
        if marginal.ordered:  # beyond the span a cubic would fold the warp back on itself
            values[: basis.size, 0] = basis.at(np.clip(x, *marginal.span))
            values[0, 0] = polynomials(marginal, 1).at(x)[0]
        else:
            values[0] = basis.at(x) / np.sqrt(basis.size)
        return values

    def at(self, X: Matrix) -> Matrix:
        """Every input's p₁, p₂ and p₃ at X (3, rows, points)."""
        return np.concatenate([self.of_input(column, x) for column, x in enumerate(X.T)], axis=1)

    def formula(self, X: Symbolic) -> list[Symbolic]:
        """p₁, p₂ and p₃, each (rows, points)."""
        inputs = []
        for marginal, x in zip(self.marginals, X.T, strict=True):
            basis, none = polynomials(marginal, 3), constant(np.zeros(basis_rows(marginal)))
            if marginal.ordered:
                inside = basis.at(np.clip(x, *marginal.span))
                inputs.append(
                    [polynomials(marginal, 1).at(x), *(inside[k] if k < basis.size else none for k in (1, 2))]
                )
            else:
                inputs.append([basis.at(x) / np.sqrt(basis.size), none, none])
        return [np.vstack(rows) for rows in zip(*inputs, strict=True)]


def basis_rows(marginal: Marginal) -> int:
    """How many rows of a `WarpBasis` an input takes."""
    return 1 if marginal.ordered else polynomials(marginal, 3).size


@dataclass(frozen=True)
class Embedded:
    """Points in the kernel's warped coordinates. Each field is (any, points)."""

    p: Matrix  # (3, rows, points)
    w: Matrix
    u: Matrix
    t: Matrix


class WarpedKernel:
    """The kernel at given hyperparameters."""

    def __init__(self, basis: WarpBasis, hyper: Vector) -> None:
        self.owners, inputs = basis.owners, len(basis.marginals)
        shared = _SHARED_PRIORS[0] + _SHARED_PRIORS[1] * hyper[NUGGET:SHARED]
        self._nugget, self.amplitude, _, self._linear, self._curved, axes, *sizes = np.exp(shared).tolist()
        self.least_nugget = _LEAST_NUGGET + 1e-11 * self.amplitude  # and above the rounding error
        self.nugget = self._nugget + self.least_nugget
        self._matern, self._sizes = float(expit(shared[2])), np.array(sizes)[:, None]
        importance, own = hyper[SHARED : SHARED + 2 * inputs].reshape(2, -1)[:, self.owners, None]
        by_row = hyper[SHARED + 2 * inputs :].reshape(-1, len(self.owners))
        self._importance, self._axes = np.exp(importance), axes * np.exp(TUNING.axis_spread * own)
        self._bends, self._directions = (by_row[:2] * _BENDS)[:, :, None], by_row[2:] * self._sizes
        self._warps = np.concatenate([self._importance[None], self._bends * self._importance])
        self._projection = np.concatenate([np.diagflat(self._axes), self._directions])  # from w to u

    def embed(self, p: Matrix) -> Embedded:
        """The warped coordinates of some points, from the basis there (3, rows, points), in its precision."""
        w = (p * self._warps.astype(p.dtype)).sum(axis=0)
        curved = p[1:] * (sqrt(self._curved) * _CURVED * self._importance).astype(p.dtype)
        trend = np.concatenate([sqrt(self._linear) * w, *curved, np.full((1, w.shape[1]), 2, p.dtype)])
        return Embedded(p, w, self._projection.astype(p.dtype) @ w, trend)

    def stationary(self, u: Matrix, other: Matrix, *, slope: bool = False) -> tuple[Matrix, ...]:
        """amplitude · κ (points, other points). With `slope`, also its derivative in r², and its Matérn part.

        It has the precision of `other`, and works in place, since this is most of the time of a prediction.
        """
        left = np.concatenate([-2 * u, np.square(u).sum(axis=0, keepdims=True), np.ones_like(u[:1])])
        right = np.concatenate([other, np.ones_like(other[:1]), np.square(other).sum(axis=0, keepdims=True)])
        matern = (5 / 3 * left.T).astype(other.dtype) @ right  # s² / 3, with s = √5 r
        np.abs(matern, out=matern)
        gaussian, slopes = matern * -0.3, np.sqrt(matern)
        np.exp(gaussian, out=gaussian)
        gaussian *= self.amplitude * (1 - self._matern)
        slopes *= -sqrt(3)
        decay = np.exp(slopes)
        decay *= self.amplitude * self._matern
        matern += np.subtract(1, slopes, out=slopes)
        matern *= decay
        if not slope:
            matern += gaussian
            return (matern,)
        slopes *= decay
        slopes *= -5 / 6
        slopes -= np.multiply(gaussian, 0.5, out=decay)
        gaussian += matern
        return gaussian, slopes, matern

    def weighted_sum(self, u: Matrix, weights: Vector) -> Callable[[Matrix], Matrix]:
        """From other points' embedding to weights @ `stationary` (1, points), by a table that is twice as fast."""
        return kernel(u.T, weights[None], self._mixture)

    @property
    def _mixture(self) -> Vector:
        return np.asarray(self.amplitude * np.array([1 - self._matern, self._matern]))

    def _by_w(self, by_u: Matrix) -> Matrix:
        return np.asarray(self._projection.T.astype(by_u.dtype) @ by_u)

    def gradient(self, runs: Embedded, parts: tuple[Matrix, ...], G: Matrix, by_nugget: float) -> Vector:
        """The gradient in `hyper` of a cost whose gradient in K is G / 2. `parts` are `stationary`'s, with slopes.

        `by_nugget` is what the nugget gains besides, from its places off the diagonal.
        """
        (value, slopes, matern), rows = parts, len(self.owners)
        weighted, tG = G * slopes, runs.t @ G
        by_u = 2 * (runs.u * weighted.sum(axis=0) - runs.u @ weighted)
        by_w = self._by_w(by_u) + sqrt(self._linear) * tG[:rows]
        by_trend, by_amplitude = np.vecdot(tG, runs.t)[:-1].reshape(3, rows), np.vdot(G, value)
        linear, curved = by_trend[0], by_trend[1] + by_trend[2]
        by_axes, by_directions = np.vecdot(by_u[:rows], runs.u[:rows]), by_u[rows:] @ runs.w.T
        halves = [
            self._nugget * (G.trace() + 2 * by_nugget),
            by_amplitude,
            np.vdot(G, matern) - self._matern * by_amplitude,
            linear.sum(),
            curved.sum(),
        ]
        shared = np.concatenate([np.array(halves) / 2, [by_axes.sum()], (by_directions * self._directions).sum(axis=1)])
        return np.concatenate(
            [
                np.zeros(NUGGET),
                shared * _SHARED_PRIORS[1],
                np.bincount(self.owners, np.vecdot(by_w, runs.w) + curved),
                np.bincount(self.owners, TUNING.axis_spread * by_axes),
                (np.vecdot(runs.p[1:], by_w) * _BENDS * self._importance.T).ravel(),
                (by_directions * self._sizes).ravel(),
            ]
        )

    def tangents(self, runs: Embedded, alpha: Vector, points: Embedded, slopes: Matrix) -> Matrix:
        """The change in Σ αⱼ k(xⱼ, ·) for a unit change in each bend and each entry of A (parameters, points).

        The function is held fixed in w and u, and the points move. `slopes` (runs, points) is `stationary`'s.
        """
        rows = len(self.owners)
        pulls = (2 * np.vstack([alpha, runs.u * alpha])).astype(slopes.dtype) @ slopes
        by_u = points.u * pulls[0] - pulls[1:]
        by_w = self._by_w(by_u) + (self._linear * runs.w @ alpha).astype(slopes.dtype)[:, None]
        bends = points.p[1:] * by_w * (self._importance * _BENDS[:, :, None]).astype(slopes.dtype)
        turns = (by_u[rows:] * self._sizes.astype(slopes.dtype))[:, None] * points.w
        return np.concatenate([bends, turns]).reshape(-1, slopes.shape[1])

    def formulas(self, runs: Embedded, alpha: Vector, p: list[Symbolic]) -> tuple[Symbolic, Symbolic, Symbolic]:
        """Formulas for the mean Σ αⱼ k(xⱼ, ·), `stationary` against the runs, and t with the `tangents`."""
        w = (p[0] + self._bends[0] * p[1] + self._bends[1] * p[2]) * self._importance
        curved = [p[1 + k] * (np.sqrt(self._curved) * _CURVED[k] * self._importance) for k in range(2)]
        t = np.vstack([np.sqrt(self._linear) * w, *curved, constant(2.0)])
        u = np.vstack([self._axes * w, self._directions @ w])
        mixture = self._mixture
        mean = apply("kernel", 1, u, flat=True, centres=runs.u.T, weights=alpha[None], mixture=mixture)

        squares = np.abs(-2 * runs.u.T @ u + (u**2).sum(axis=0) + np.square(runs.u).sum(axis=0)[:, None])
        s = np.sqrt(5 * squares)
        gaussian, decay = mixture[0] * np.exp(-squares / 2), mixture[1] * np.exp(-s)
        slopes = -5 / 6 * (1 + s) * decay - gaussian / 2
        by_u, rows = 2 * (u * (alpha @ slopes) - (runs.u * alpha) @ slopes), len(self.owners)
        by_w = self._axes * by_u[:rows] + self._directions.T @ by_u[rows:] + self._linear * (runs.w @ alpha)[:, None]
        tangents = [p[1 + k] * (by_w * self._importance) * _BENDS[k, 0] for k in range(2)]
        tangents += [by_u[rows + k] * size * w for k, size in enumerate(self._sizes[:, 0])]
        return mean + (runs.t @ alpha) @ t, gaussian + (1 + s + s * s / 3) * decay, np.vstack([t, *tangents])
