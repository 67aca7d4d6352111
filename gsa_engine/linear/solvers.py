"""The Gaussian posterior of a linear model's coefficients, in two forms that each grow a Cholesky factor.

The model is y = ψᵀβ + ε, with β ~ N(0, σ² diag(prior)) and ε ~ N(0, σ² noise). Covariances here are for σ² = 1.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic


class Solver(Protocol):
    """The posterior of the coefficients, given some runs."""

    @property
    def features(self) -> Matrix:
        """ψ at the runs (terms, runs)."""

    @property
    def y(self) -> Vector:
        """The results (runs,)."""

    @property
    def noise(self) -> Vector:
        """The variance of ε at each run (runs,)."""

    @property
    def coefficients(self) -> Vector:
        """The posterior mean of β (terms,)."""

    @property
    def scale(self) -> float:
        """The estimate of σ² (Pronzato 2019, section 5.2)."""

    @property
    def variances(self) -> Vector:
        """The diagonal of the coefficients' covariance."""

    @property
    def left_out(self) -> Vector:
        """The leave-one-out residuals."""

    @property
    def left_out_variances(self) -> Vector:
        """Their variances."""

    def times(self, columns: Matrix) -> Matrix:
        """The coefficients' covariance times a matrix (terms, any)."""

    def variance_of(self, psi: Symbolic) -> Symbolic:
        """The variance of ψᵀβ (points,), from ψ or its formula."""

    def draw_deviations(self, count: int, rng: np.random.Generator) -> Matrix:
        """Draws of the coefficients less their mean (terms, count)."""

    def updated(self, features: Matrix, y: Vector, noise: Vector) -> Self:
        """The posterior after further runs, at the cost of those runs alone."""

    def with_results(self, y: Vector) -> Self:
        """The posterior if the same runs had given these results (runs,)."""


def _inverse(lower: Matrix) -> Matrix:
    return np.asarray(lapack.dtrtri(lower, lower=1)[0])


@dataclass(frozen=True)
class WeightSpaceSolver:
    """Factors the information matrix (Pronzato 2019, eq. 5.1). For more runs than terms, or a flat (infinite) prior."""

    prior: Vector
    features: Matrix
    y: Vector
    noise: Vector
    factor: Matrix  # upper triangular R, with RᵀR the information matrix; its last column carries y

    @classmethod
    def of(cls, prior: Vector, features: Matrix, y: Vector, noise: Vector) -> Self:
        root = np.asfortranarray(np.diag(np.r_[prior**-0.5, 0]))
        return cls(prior, features[:, :0], y[:0], noise[:0], root).updated(features, y, noise)

    def updated(self, features: Matrix, y: Vector, noise: Vector) -> Self:
        # Householder steps on the new rows, not normal equations: noise can be 1e-12 of the prior.
        rows = (np.vstack([features, y]) / np.sqrt(noise)).T
        factor = lapack.dtpqrt(0, min(32, len(self.factor)), self.factor, rows)[0]
        grown = np.hstack([self.features, features]), np.r_[self.y, y], np.r_[self.noise, noise]
        return type(self)(self.prior, *grown, factor)

    def with_results(self, y: Vector) -> Self:
        """Factors anew, since the factor holds y."""
        return self.of(self.prior, self.features, y, self.noise)

    @cached_property
    def root(self) -> Matrix:
        """The covariance is root · rootᵀ."""
        return np.asarray(lapack.dtrtri(self.factor[:-1, :-1], lower=0)[0])

    @cached_property
    def coefficients(self) -> Vector:
        return np.asarray(solve_triangular(self.factor[:-1, :-1], self.factor[:-1, -1], check_finite=False))

    @property
    def scale(self) -> float:
        return float(self.factor[-1, -1] ** 2 / max(len(self.y) - int(np.isinf(self.prior).sum()), 1))

    @cached_property
    def variances(self) -> Vector:
        return np.asarray(np.einsum("ij,ij->i", self.root, self.root))

    @cached_property
    def left_out_variances(self) -> Vector:
        whitened = solve_triangular(self.factor[:-1, :-1], self.features, trans="T", check_finite=False)
        leverage = np.einsum("ij,ij->j", whitened, whitened) / self.noise
        return np.asarray(self.noise / np.maximum(1 - leverage, 1e-15))

    @cached_property
    def left_out(self) -> Vector:
        return np.asarray((self.y - self.coefficients @ self.features) * (self.left_out_variances / self.noise))

    def precision_blocks(self, blocks: list[Vector]) -> tuple[list[Matrix], list[Vector]]:
        """These diagonal blocks of K⁻¹, where K is the results' covariance, and the same rows of K⁻¹ y."""
        whitened = solve_triangular(self.factor[:-1, :-1], self.features / self.noise, trans="T", check_finite=False)
        precisions = [
            np.diag((1 + 1e-13) / self.noise[rows]) - whitened[:, rows].T @ whitened[:, rows] for rows in blocks
        ]
        weights = (self.y - self.coefficients @ self.features) / self.noise
        return precisions, [weights[rows] for rows in blocks]

    def times(self, columns: Matrix) -> Matrix:
        return np.asarray(self.root @ (self.root.T @ columns))

    def variance_of(self, psi: Symbolic) -> Symbolic:
        return ((self.root.T @ psi) ** 2).sum(axis=0)

    def draw_deviations(self, count: int, rng: np.random.Generator) -> Matrix:
        signs = np.sign(self.root.diagonal())[:, None]  # which depend on the runs' order
        return np.asarray(self.root @ (signs * rng.standard_normal((len(self.prior), count))))


@dataclass(frozen=True)
class FunctionSpaceSolver:
    """Factors the covariance of the results. For more terms than runs."""

    prior: Vector
    features: Matrix
    y: Vector
    noise: Vector
    factor: Matrix  # lower triangular L, with LLᵀ the results' covariance
    whitened: Matrix  # L⁻¹ ψᵀ diag(prior), (runs, terms)

    @classmethod
    def of(cls, prior: Vector, features: Matrix, y: Vector, noise: Vector) -> Self:
        scaled = features * np.sqrt(prior)[:, None]
        factor = cholesky(scaled.T @ scaled + np.diag(noise), lower=True, check_finite=False)
        return cls(prior, features, y, noise, factor, _inverse(factor) @ (features.T * prior))

    def updated(self, features: Matrix, y: Vector, noise: Vector) -> Self:
        weighted, cross = features.T * self.prior, (self.whitened @ features).T
        corner = cholesky(weighted @ features + np.diag(noise) - cross @ cross.T, lower=True, check_finite=False)
        factor = np.block([[self.factor, np.zeros(cross.T.shape)], [cross, corner]])
        whitened = np.vstack([self.whitened, _inverse(corner) @ (weighted - cross @ self.whitened)])
        grown = np.hstack([self.features, features]), np.r_[self.y, y], np.r_[self.noise, noise]
        return type(self)(self.prior, *grown, factor, whitened)

    def with_results(self, y: Vector) -> Self:
        return type(self)(self.prior, self.features, y, self.noise, self.factor, self.whitened)

    @cached_property
    def _innovations(self) -> Vector:
        return np.asarray(solve_triangular(self.factor, self.y, lower=True, check_finite=False))

    @cached_property
    def coefficients(self) -> Vector:
        return np.asarray(self._innovations @ self.whitened)

    @property
    def scale(self) -> float:
        return float(np.mean(self._innovations**2))

    @cached_property
    def variances(self) -> Vector:
        return np.asarray(np.maximum(self.prior - np.einsum("ij,ij->j", self.whitened, self.whitened), 0))

    @cached_property
    def left_out_variances(self) -> Vector:
        inverse = _inverse(self.factor)
        return np.asarray(1 / np.einsum("ij,ij->j", inverse, inverse))

    @cached_property
    def left_out(self) -> Vector:
        return np.asarray(cho_solve((self.factor, True), self.y) * self.left_out_variances)

    def precision_blocks(self, blocks: list[Vector]) -> tuple[list[Matrix], list[Vector]]:
        """As `WeightSpaceSolver`'s."""
        inverse, weights = _inverse(self.factor), cho_solve((self.factor, True), self.y)
        return [inverse[:, rows].T @ inverse[:, rows] for rows in blocks], [weights[rows] for rows in blocks]

    def times(self, columns: Matrix) -> Matrix:
        return np.asarray(self.prior[:, None] * columns - self.whitened.T @ (self.whitened @ columns))

    def variance_of(self, psi: Symbolic) -> Symbolic:
        return np.maximum(self.prior @ psi**2 - ((self.whitened @ psi) ** 2).sum(axis=0), 0)

    def draw_deviations(self, count: int, rng: np.random.Generator) -> Matrix:
        """Matheron's rule: a draw from the prior, less the posterior mean given results simulated from that draw."""
        prior = np.sqrt(self.prior)[:, None] * rng.standard_normal((len(self.prior), count))
        # Each run takes its noise by a rank that its own values set, so that the runs' order cannot matter.
        ranks = np.argsort(np.argsort(np.sqrt(self.prior) @ self.features**2 + 1e-3 * self.y, kind="stable"))
        noise = np.sqrt(self.noise)[:, None] * rng.standard_normal((len(self.y), count))[ranks]
        results = self.features.T @ prior + noise
        return np.asarray(prior - self.whitened.T @ solve_triangular(self.factor, results, lower=True))


def solve(prior: Vector, features: Matrix, y: Vector, noise: Vector) -> FunctionSpaceSolver | WeightSpaceSolver:
    """The posterior, in the smaller form. `prior` is (terms,), `features` (terms, runs), the others (runs,)."""
    if len(prior) > len(y) and np.isfinite(prior).all():
        return FunctionSpaceSolver.of(prior, features, y, noise)
    return WeightSpaceSolver.of(prior, features, y, noise)
