"""The forms that a feature can take. Each is a function of planes t = wᵀφ(x) + b, with φ of low degree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.inputs.bases import Basis, polynomials
from gsa_engine.inputs.marginals import Marginal

PROFILE_END = 4.5  # a ridge's cosines span the values of its plane up to this, on either side of 0
FREQUENCIES = np.pi * np.arange(1, 15) / (2 * PROFILE_END)
PROFILE_VARIANCES = np.r_[0.5 / np.maximum(np.arange(1, 15) / 3, 1) ** 4, 1, 0.3, 0.1]


@dataclass(frozen=True)
class PlaneBasis:
    """φ: every input's straight line (or a label's contrasts), then the parabolas."""

    marginals: tuple[Marginal, ...]

    @cached_property
    def _bases(self) -> list[Basis]:
        return [polynomials(marginal, 2) for marginal in self.marginals]

    @cached_property
    def _rows(self) -> list[tuple[bool, int, int]]:
        sizes = [min(basis.size, 8) for basis in self._bases]
        return sorted((self.marginals[i].ordered and k > 0, i, k) for i, size in enumerate(sizes) for k in range(size))

    @cached_property
    def owners(self) -> Vector:
        return np.array([column for _, column, _ in self._rows])

    @cached_property
    def lines(self) -> int:
        return sum(not curved for curved, _, _ in self._rows)

    def at(self, X: Matrix) -> Matrix:
        values = [basis.at(x) for basis, x in zip(self._bases, X.T, strict=True)]
        return np.vstack([values[column][k] for _, column, k in self._rows])


Tangents = Callable[[], Matrix]  # the derivative in each parameter (parameters, points), computed on demand


def gate_height(theta: Vector, phi: Matrix, lines: int) -> Vector:
    """What a gate or a step adds where it is on."""
    return cast(Matrix, theta[len(phi) + 1 : -1] @ phi[:lines] + theta[-1])


def gate(theta: Vector, phi: Matrix, lines: int) -> tuple[Vector, Tangents]:
    """A plane that is switched on, more or less softly, across another. θ: w, b, then the plane's slopes and level."""
    size = len(phi)
    on, height = expit(theta[:size] @ phi + theta[size]), gate_height(theta, phi, lines)

    def tangents() -> Matrix:
        slope = on * (1 - on) * height
        return np.concatenate([phi * slope, slope[None], phi[:lines] * on, on[None]])

    return on * height, tangents


def step(theta: Vector, phi: Matrix, lines: int) -> tuple[Vector, Tangents]:
    """A jump: a gate that is either on or off. Its edge has no derivative, and stays where it was put."""
    size = len(phi)
    on = 1.0 * (theta[:size] @ phi + theta[size] > 0)
    height = gate_height(theta, phi, lines)
    return on * height, lambda: np.vstack([np.zeros((size + 1, len(on))), phi[:lines] * on, on])


def hinge(theta: Vector, phi: Matrix, lines: int) -> tuple[Vector, Tangents]:
    """The soft maximum of 0 and some planes: a kink, or with a far b an exponential. θ: each w and b, then a height."""
    planes, height = theta[:-1].reshape(-1, len(phi) + 1), theta[-1]
    t, length = planes[:, :-1] @ phi + planes[:, -1:], np.sqrt(1 + planes[0, :-1] @ planes[0, :-1])
    top = np.maximum(t.max(axis=0), 0)
    shares = np.exp(t - top)
    total = np.exp(-top) + shares.sum(axis=0)
    shape = (top + np.log(total)) / length

    def tangents() -> Matrix:
        slopes = (shares * (height / length / total))[:, None]
        rows = np.concatenate([*np.concatenate([phi * slopes, slopes], axis=1), shape[None]])
        rows[: len(phi)] -= planes[0, :-1, None] * (shape * (height / length**2))
        return rows

    return height * shape, tangents


def _harmonics(t: Vector) -> Matrix:
    """exp(i ω (t + PROFILE_END)) for each frequency ω, by repeated products, which cost less than sines."""
    fundamental = np.exp(1j * FREQUENCIES[0] * (t.clip(-PROFILE_END, PROFILE_END) + PROFILE_END))
    harmonics = np.empty((len(FREQUENCIES), len(t)), complex)
    harmonics[0] = fundamental
    for k in range(1, len(harmonics)):
        np.multiply(harmonics[k - 1], fundamental, out=harmonics[k])
    return harmonics


def profile_basis(t: Vector) -> Matrix:
    """The functions whose sum is a ridge's profile."""
    return _profile_basis(t, _harmonics(t))


def _profile_basis(t: Vector, harmonics: Matrix) -> Matrix:
    return np.concatenate([harmonics.real, [t, t * t / 2, t * t * t / 6]])


def ridge(theta: Vector, phi: Matrix, lines: int) -> tuple[Vector, Tangents]:
    """Any smooth function of one plane. θ: w, then the profile's coefficients."""
    t, profile = theta[: len(phi)] @ phi, theta[len(phi) :]
    values = _profile_basis(t, harmonics := _harmonics(t))

    def tangents() -> Matrix:
        slope = profile[-3] + t * (profile[-2] + t * profile[-1] / 2) - ((profile[:-3] * FREQUENCIES) @ harmonics).imag
        return np.concatenate([phi * slope, values])

    return profile @ values, tangents


FORMS: dict[str, Callable[[Vector, Matrix, int], tuple[Vector, Tangents]]] = {
    "gate": gate,
    "step": step,
    "hinge": hinge,
    "ridge": ridge,
}


@dataclass(frozen=True)
class StoredFeature:
    """A fitted feature, as plain data."""

    form: str  # a key of FORMS
    theta: list[float]
    variances: list[float]  # of θ's prior; 0 for a step's edge
    edge_root: list[list[float]]  # for a step, a square root of its edge's covariance


def features_at(features: list[StoredFeature], phi: Matrix, lines: int) -> Vector:
    """The sum of the features at φ (points,)."""
    return np.asarray(
        np.sum([FORMS[feature.form](np.array(feature.theta), phi, lines)[0] for feature in features], axis=0)
    )
