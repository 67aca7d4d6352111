"""The exact distribution of a ratio of sums of squares of normal variables (Pronzato 2019, section 5.3.2).

Notation:

    β   normal coefficients (terms,)
    U   the diagonal matrix that selects the numerator's terms
    J   the one that selects the denominator's: here, the identity
    r   a value of the ratio, which is below r exactly when βᵀ(U − rJ)β < 0
"""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector

_STEP = 0.08  # of the integrals, in reciprocal standard deviations of the quadratic form
_SMOOTHING = (
    0.003  # in those standard deviations: ends the integrals where a form of few terms would oscillate for ever
)
_BLOCK = 128  # steps of the integrals taken at a time
_FAR = 35  # standard deviations: beyond what the step resolves, and beyond any probability that counts


@dataclass(frozen=True)
class Ratio:
    """Σ β² over the terms `within`, divided by Σ β² over all, for β = mean + root · t with t standard normal."""

    mean: Vector  # (terms,)
    root: Matrix  # (terms, any)
    within: Mask  # (terms,)

    def draws(self, count: int) -> Vector:
        """Random values of the ratio (count,), from a fixed seed."""
        noise = np.random.default_rng(0).standard_normal((count, self.root.shape[1]))
        squares = (self.mean + noise @ self.root.T) ** 2
        return np.asarray(squares @ self.within / squares.sum(axis=1))

    def at(self, r: float) -> tuple[float, float]:
        """The cumulative probability (eq. 5.7) and the density (eq. 5.8).

        They are written with the characteristic function of βᵀ(U − rJ)β, so that no covariance is inverted.
        """
        weights = self.within - r
        delta, directions = np.linalg.eigh((self.root.T * weights) @ self.root)
        root = self.root @ directions
        offset, h, g = weights @ self.mean**2, (weights * self.mean) @ root, self.mean @ root
        H, spread = root.T @ root, np.sqrt(2 * delta @ delta + 4 * h @ h)
        if abs(offset + delta.sum()) > _FAR * spread:
            return float(offset + delta.sum() < 0), 0.0
        below, density = np.pi / 2, 0.0
        for start in range(0, int(5 / _SMOOTHING / _STEP), _BLOCK):
            steps = start + np.arange(_BLOCK) + 0.5
            u = steps * _STEP / spread
            G = 1 / (1 - 2j * np.outer(u, delta))
            exponent = 1j * u * offset + np.log(G).sum(axis=1) / 2 - 2 * u**2 * (G @ h**2)
            characteristic = np.exp(exponent - (_SMOOTHING * _STEP * steps) ** 2 / 2)
            shift = 2j * u[:, None] * G * h
            moved = shift.real @ H + 1j * (shift.imag @ H)
            whole = self.mean @ self.mean + ((moved + 2 * g) * shift).sum(axis=1) + G @ np.diag(H)
            below -= np.sum(characteristic.imag / steps)
            density += np.sum((characteristic * whole).real) * _STEP / spread
            if abs(characteristic[-1]) < 1e-6:
                break
        return float(np.clip(below / np.pi, 0, 1)), max(density / np.pi, 0.0)
