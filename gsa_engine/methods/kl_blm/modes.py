"""One input's trend and Karhunen–Loève modes (Pronzato 2019, sections 4.1 to 4.3).

Notation:

    Q      the kernel between the quadrature's nodes; W their weights
    g, G   the trend's orthonormal polynomials at a point, and at the nodes
    γ      the eigenvalues of the kernel once the trend is projected out
    κ      the ratio of the prior variances of successive degrees of the trend
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.bases import Basis, contrasts, orthonormal
from gsa_engine.inputs.marginals import Marginal, UniformMarginal

KERNELS: dict[str, Callable[[Matrix], Matrix]] = {
    "matern32": lambda r: (1 + np.sqrt(3) * r) * np.exp(-np.sqrt(3) * r),
    "matern52": lambda r: (1 + np.sqrt(5) * r + 5 * r**2 / 3) * np.exp(-np.sqrt(5) * r),
}
_MOST_MODES = 48  # about half the nodes: the quadrature does not resolve later ones
_NODES = 100  # as in the paper
_KAPPA_WITHOUT_MODES = 0.3  # a heuristic, for an input with so few values that the trend spans all its functions
_UNIT = UniformMarginal(0.0, 1.0)


@dataclass(frozen=True)
class Modes:
    """One input's factor of the product kernel, as orthonormal functions with their prior variances."""

    basis: Basis  # the trend's polynomials of degree 1 and up, then the modes
    spectrum: Vector  # λ of eq. 3.9, less the constant's
    trend: int  # how many of the functions are polynomials
    diagonal: Callable[[Vector], Vector]  # K'(x, x) of eq. 4.3

    def weighted(self, weight: float) -> "Modes":
        """The modes of a kernel that varies this much less about its constant."""
        return replace(self, spectrum=weight * self.spectrum, diagonal=lambda x: 1 + weight * (self.diagonal(x) - 1))


@lru_cache(maxsize=2048)
def modes(marginal: Marginal, kernel: str, theta: float, trend: int, grid: int | None) -> Modes:
    """The modes of this kernel. `grid` asks for the paper's quadrature: so many quantiles, both ends included."""
    if not marginal.ordered:  # all labels are equally far apart
        basis = contrasts(marginal)
        spectrum = np.full(basis.size, (1 - KERNELS[kernel](np.array(theta))) / (basis.size + 1))
        return Modes(basis, spectrum, 0, lambda x: 1 + spectrum @ basis.at(x) ** 2)
    if isinstance(marginal, UniformMarginal) and marginal != _UNIT:  # one diagonalisation serves all (remark 4.4)
        unit = modes(_UNIT, kernel, theta, trend, grid)
        basis = Basis(unit.basis.size, lambda x: unit.basis.at(marginal.coordinate(x)))
        return replace(unit, basis=basis, diagonal=lambda x: unit.diagonal(marginal.coordinate(x)))
    nodes, weights = _quadrature(marginal, grid)
    t, trend = marginal.coordinate(nodes), min(trend, len(nodes) - 1)
    root = np.sqrt(weights)

    def powers(x: Vector) -> Matrix:
        return cast(Matrix, (2 * marginal.coordinate(x) - 1) ** np.arange(trend + 1)[:, None])

    def covariances(x: Vector) -> Matrix:
        return KERNELS[kernel](theta * np.abs(t[:, None] - marginal.coordinate(x)))

    triangle = np.linalg.qr((powers(nodes) * root).T, mode="r")
    to_trend = np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]).T
    G, Q = to_trend @ powers(nodes), covariances(nodes)
    projector = np.eye(len(t)) - (G * root).T @ (G * root)
    gamma, vectors = np.linalg.eigh(projector @ (root[:, None] * Q * root) @ projector)  # eq. 4.1
    kept = np.flatnonzero(gamma > 1e-11)[::-1][:_MOST_MODES]
    neglected = max(float(gamma.sum() - gamma[kept].sum()), 0.0)
    gamma, extension = gamma[kept], (vectors[:, kept] * root[:, None] / gamma[kept]).T
    kappa = gamma[0] ** (1 / (1 + trend)) if len(gamma) else _KAPPA_WITHOUT_MODES
    trend_variances = kappa ** np.arange(trend + 1)  # section 4.3
    GW = G * weights

    def functions(x: Vector) -> Matrix:  # eq. 4.2
        g = to_trend @ powers(x)
        return np.vstack([g[1:], extension @ covariances(x) - (extension @ Q @ GW.T) @ g])

    def diagonal(x: Vector) -> Vector:
        g = to_trend @ powers(x)
        projected = (GW @ Q @ GW.T) @ g - 2 * GW @ covariances(x)
        return cast(Matrix, 1 + np.sum(g * projected, axis=0) + trend_variances @ g**2)

    spectrum = np.r_[trend_variances[1:], gamma]
    if grid:
        return Modes(Basis(len(spectrum), functions), spectrum, trend, diagonal)
    # Off the paper's grid, Gram–Schmidt makes them orthonormal under the marginal itself, and they define the kernel.
    basis = orthonormal(marginal, functions)
    spectrum = spectrum[: basis.size]
    return Modes(basis, spectrum, trend, lambda x: 1 + neglected + spectrum @ basis.at(x) ** 2)


def _quadrature(marginal: Marginal, grid: int | None) -> tuple[Vector, Vector]:
    count = grid or _NODES
    if marginal.size is not None and marginal.size <= count:
        return marginal.quadrature
    probabilities = np.linspace(0, 1, count) if grid else (np.arange(count) + 0.5) / count
    nodes, repeats = np.unique(np.clip(marginal.quantile(probabilities), *marginal.span), return_counts=True)
    return (nodes, repeats / count) if len(nodes) > 1 else (np.array(marginal.span), np.array([0.5, 0.5]))
