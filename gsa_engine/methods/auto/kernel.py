"""The covariance of the results under a spectrum, its evidence, and the evidence's gradient.

With kᵢ the kernel of input i's own effect, K = 1 + Σ kᵢ + s (∏(1 + ρᵢ kᵢ) − 1 − Σ ρᵢ kᵢ) + nugget: the
tensor-product kernel of Pronzato (2019, eq. 4.8), in which each input has its own readiness ρᵢ to interact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from gsa_engine.core.arrays import Matrix, Vector


@dataclass(frozen=True)
class Spectrum:
    variances: Matrix  # λ (inputs, atoms)
    readiness: Vector  # ρ
    interaction: float  # s
    nugget: float

    @property
    def alone(self) -> Vector:
        """The weight of each kᵢ beside the product."""
        return 1 - self.interaction * self.readiness


@dataclass(frozen=True)
class Slopes:
    """The gradient of the cost in the logarithm of each of a spectrum's fields."""

    variances: Matrix
    readiness: Vector
    interaction: float
    nugget: float
    last_atom: Matrix  # the gradient in each input's last atom's values (inputs, runs)


class Kernel:
    """K at the runs, factored. `extra` (any, runs) adds linear terms with unit prior variance."""

    def __init__(self, atoms: Matrix, spectrum: Spectrum, extra: Matrix | None = None) -> None:
        inputs, count, runs = atoms.shape
        self.atoms, self.spectrum = atoms, spectrum
        scaled = np.ones((inputs, count + 1, runs))
        np.multiply(atoms, np.sqrt(spectrum.variances * spectrum.readiness[:, None])[:, :, None], out=scaled[:, 1:])
        self.factors = np.ascontiguousarray(scaled.transpose(0, 2, 1)) @ scaled  # each 1 + ρᵢ kᵢ
        self.product = self.factors.prod(axis=0)
        weights = spectrum.alone / spectrum.readiness
        covariance = (weights @ self.factors.reshape(inputs, -1)).reshape(runs, runs)
        covariance += spectrum.interaction * self.product
        covariance += 1 - spectrum.interaction - weights.sum()
        if extra is not None:
            covariance += extra.T @ extra
        # A nugget near the rounding error of the sums above would leave no digit in the solution.
        rounding = 1e-13 * (np.trace(covariance) / runs + spectrum.interaction + np.abs(weights).sum())
        covariance.flat[:: runs + 1] += spectrum.nugget + rounding
        factor, failed = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)
        if failed or not np.isfinite(factor[-1, -1]):
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        self.half_log_determinant = float(np.log(np.diag(factor)).sum())
        self.whitener: Matrix = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]

    @cached_property
    def precision(self) -> Matrix:
        return self.whitener.T @ self.whitener

    def cost(self, y: Vector) -> float:
        """The negative log evidence, but for a constant."""
        return float(np.sum((self.whitener @ y) ** 2) / 2 + self.half_log_determinant)

    def weights(self, y: Vector) -> Vector:
        return np.asarray(self.whitener.T @ (self.whitener @ y))

    def left_out(self, y: Vector) -> Vector:
        return np.asarray(self.weights(y) / np.einsum("ij,ij->j", self.whitener, self.whitener))

    def partners(self, column: int) -> Matrix:
        """What multiplies this input's kernel in K."""
        one = self.spectrum
        return np.asarray(
            one.interaction * one.readiness[column] * self.product / self.factors[column] + one.alone[column]
        )

    def slopes(self, y: Vector) -> Slopes:
        one, atoms, alpha = self.spectrum, self.atoms, self.weights(y)
        pull = blas.dger(-1.0, alpha, alpha, a=self.precision.T).T  # twice the cost's gradient in K
        weighted = pull * self.product
        direct = (atoms.reshape(-1, len(y)) @ pull).reshape(atoms.shape)
        shared, scratch = np.empty_like(atoms), np.empty_like(pull)
        for column, factor in enumerate(self.factors):
            np.matmul(atoms[column], np.divide(weighted, factor, out=scratch), out=shared[column])
        shared -= direct
        shared *= (one.interaction * one.readiness)[:, None, None]
        own = one.variances * np.einsum("ilk,ilk->il", direct, atoms) / 2
        joint = one.variances * np.einsum("ilk,ilk->il", shared, atoms) / 2
        interaction = one.interaction * ((weighted.sum() - pull.sum()) / 2 - one.readiness @ own.sum(axis=1))
        last_atom = one.variances[:, -1:] * (direct[:, -1] + shared[:, -1])
        return Slopes(own + joint, joint.sum(axis=1), float(interaction), one.nugget * np.trace(pull) / 2, last_atom)
