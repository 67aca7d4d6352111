"""The covariance of the results under a spectrum, its evidence, and the evidence's gradient.

    K = 1 + Σ kᵢ + s (∏(1 + ρᵢ kᵢ) − 1 − Σ ρᵢ kᵢ) + nugget

    kᵢ   the kernel of input i's main effect: Σₗ λᵢₗ φᵢₗ(x) φᵢₗ(x′), over its basis functions φ
    ρᵢ   its interaction weight
    s    the weight of all the interactions
    α    K⁻¹ y

A spectrum is the set of prior variances λ, with ρ, s and the nugget. A cost is a negative log evidence or posterior.

It is the tensor-product kernel of Pronzato (2019, eq. 4.8), but a main effect's variance is not tied to
that input's weight in the interactions.

Matrices over the runs are symmetric, so only their upper triangles are worked out: that halves the time. LAPACK and
BLAS read their transposes, in which those are the lower ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.methods.auto.neighbours import Neighbours


@dataclass(frozen=True)
class Spectrum:
    """The kernel's parameters."""

    variances: Matrix  # λ (inputs, functions)
    interaction_weights: Vector  # ρ
    interaction: float  # s
    nugget: float

    @property
    def additive_weights(self) -> Vector:
        """The weight of each kᵢ beside the product."""
        return 1 - self.interaction * self.interaction_weights

    @property
    def total_indices(self) -> Vector:
        """Each input's share of the prior variance: once that is fitted, roughly its total index. They sum to 1."""
        own = self.variances.sum(axis=1)
        factors = 1 + self.interaction_weights * own
        totals = own * (self.additive_weights + self.interaction * self.interaction_weights * factors.prod() / factors)
        return np.asarray(totals / totals.sum())


@dataclass(frozen=True)
class SpectrumGradient:
    """The gradient of the cost in the logarithm of each of a spectrum's fields."""

    variances: Matrix
    interaction_weights: Vector
    interaction: float
    nugget: float
    last_function: Matrix  # in the amount of each function that is added to its input's last (inputs, functions)
    slope_errors: Vector  # the gradient in the hyperparameters of `Neighbours`


class KernelFactor:
    """K at the runs, factored, from φ there (inputs, functions, runs).

    `extra` (any, runs) adds linear terms with unit prior variance. With `slopes`, which are the runs' neighbours and
    their errors, φ and y are of all the rows.
    """

    def __init__(
        self,
        functions: Matrix,
        spectrum: Spectrum,
        extra: Matrix | None = None,
        slopes: tuple[Neighbours, Vector] | None = None,
    ) -> None:
        inputs, _, runs = functions.shape
        self.functions, self.spectrum, self._slopes = functions, spectrum, slopes
        scaled = functions * np.sqrt(spectrum.variances * spectrum.interaction_weights[:, None])[:, :, None]
        self.factors = np.ones((inputs, runs, runs))  # each 1 + ρᵢ kᵢ
        for own, factor in zip(scaled, self.factors, strict=True):
            blas.dsyrk(1.0, own.T, 1.0, factor.T, lower=1, overwrite_c=1)
        self.product = self.factors.prod(axis=0)
        weights = spectrum.additive_weights / spectrum.interaction_weights
        covariance = (weights @ self.factors.reshape(inputs, -1)).reshape(runs, runs)
        covariance += spectrum.interaction * self.product
        covariance += 1 - spectrum.interaction - weights.sum()
        if extra is not None:
            covariance += extra.T @ extra
        if slopes:
            slopes[0].add_errors(covariance, spectrum.nugget, slopes[1])
        # A nugget near the rounding error of the sums above would leave no digit in the solution.
        rounding = 1e-13 * (covariance.trace() / runs + spectrum.interaction + np.abs(weights).sum())
        covariance.flat[:: runs + 1] += spectrum.nugget + rounding
        factor, failed = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)
        if failed or not np.isfinite(factor[-1, -1]):
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self.half_log_determinant = float(np.log(factor.diagonal()).sum())
        self.whitener: Matrix = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]  # L⁻¹, with L Lᵀ = K

    @cached_property
    def precision(self) -> Matrix:
        """K⁻¹ (runs, runs)."""
        return self.whitener.T @ self.whitener

    def cost(self, y: Vector) -> float:
        """The negative log marginal likelihood (the evidence), up to a constant."""
        return float(np.square(self.whitener @ y).sum() / 2 + self.half_log_determinant)

    def weights(self, y: Vector) -> Vector:
        """α = K⁻¹ y (runs,)."""
        return np.asarray(self.whitener.T @ (self.whitener @ y))

    def left_out(self, y: Vector) -> Vector:
        """The leave-one-out residuals."""
        if self._slopes:
            return self._slopes[0].left_out(self.precision, self.weights(y))[0]
        return np.asarray(self.weights(y) / np.einsum("ij,ij->j", self.whitener, self.whitener))

    def times_cofactor(self, column: int, vector: Vector) -> Vector:
        """A vector (runs,), times the matrix by which this input's kernel is multiplied in K, element by element."""
        spectrum, others = self.spectrum, self.product / self.factors[column]
        joint = blas.dsymv(spectrum.interaction * spectrum.interaction_weights[column], others.T, vector, lower=1)
        return np.asarray(joint + spectrum.additive_weights[column] * vector.sum())

    def gradient(self, y: Vector) -> SpectrumGradient:
        """The gradient of `cost`. Here and elsewhere, `by_x` is a gradient with respect to x."""
        spectrum, functions = self.spectrum, self.functions
        precision = lapack.dlauum(self.whitener, lower=1)[0]
        by_covariance = blas.dsyr(-1.0, self.weights(y), lower=1, a=precision, overwrite_a=1).T  # in K's upper triangle
        by_covariance.flat[:: len(y) + 1] /= 2
        weighted, total = by_covariance * self.product, by_covariance.sum()

        # The gradient in each input's kernel, times its functions.
        pulled, by_kernel = functions.copy(), np.empty_like(by_covariance)
        joint = spectrum.interaction * spectrum.interaction_weights
        for own, factor, ratio in zip(pulled, self.factors, spectrum.additive_weights / joint, strict=True):
            blas.daxpy(by_covariance.ravel(), np.divide(weighted, factor, out=by_kernel).ravel(), a=ratio)
            blas.dtrmm(1.0, by_kernel.T, own.T, lower=1, overwrite_b=1)
        by_variances = joint[:, None] * spectrum.variances * np.vecdot(pulled, functions)
        by_last = np.vecdot(pulled, functions[:, -1:]) + np.vecdot(functions, pulled[:, -1:])

        by_weighted_kernels = self.factors.reshape(len(functions), -1) @ by_covariance.ravel() - total
        by_nugget, by_errors = 0.0, np.empty(0)
        if self._slopes:
            by_nugget, by_errors = self._slopes[0].gradient(by_covariance + by_covariance.T, self._slopes[1])
        return SpectrumGradient(
            by_variances,
            by_variances.sum(axis=1) - by_weighted_kernels / spectrum.interaction_weights,
            float(spectrum.interaction * (weighted.sum() - total - by_weighted_kernels.sum())),
            spectrum.nugget * (by_covariance.trace() + by_nugget),
            joint[:, None] * spectrum.variances[:, -1:] * by_last,
            by_errors,
        )
