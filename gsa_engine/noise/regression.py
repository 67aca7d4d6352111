"""A Bayesian generalised linear model with several latent functions, by Fisher scoring and Laplace's approximation.

η   the latent functions at the runs (functions, runs); each is its design times its own coefficients
W   the Fisher information of each run about its η (functions, functions, runs)
V   the posterior covariance of each run's η, likewise
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, starmap
from typing import Protocol

import numpy as np
from scipy import linalg

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.noise.basis import Prior

_HALVINGS = 8
_LONGEST_STEP = 1.0  # of a hyperparameter, in its prior's standard deviations
_SETTLED = 0.02  # a gain of log posterior


class Likelihood(Protocol):
    def designs(self, coefficients: Vector) -> Sequence[Matrix]:
        """Each latent function's terms (terms, runs). One function may be a term of another."""

    def log_density(self, latent: Matrix) -> Vector:
        """Of each run."""

    def scores(self, latent: Matrix) -> tuple[Matrix, Matrix]:
        """Its gradient (functions, runs), and W."""

    def correction(self, leverage: Matrix) -> Matrix:
        """What is added to the gradient, given the diagonal of V W (functions, runs), against a bias of the mode."""


@dataclass(frozen=True)
class Regression:
    """The posterior of the coefficients: normal, with the covariance `root.T @ root`."""

    coefficients: Vector
    root: Matrix
    theta: Vector
    left_out: Matrix  # η of each run, as the other runs would have it
    left_out_variance: Matrix  # and its variance (functions, runs)

    def draws(self, count: int, rng: np.random.Generator, inflation: float) -> Matrix:
        """The mode, then so many draws (1 + count, coefficients). Fewer draws are the start of more."""
        normal = rng.standard_normal((count, len(self.coefficients)))
        return np.vstack([self.coefficients, self.coefficients + inflation * normal @ self.root])


def regress(
    likelihood: Likelihood, prior: Prior, coefficients: Vector, theta: Vector, steps: int, *, learning: bool
) -> Regression:
    """At most so many steps from this start. If `learning`, each also moves θ towards more evidence."""
    correction: Matrix | float = 0.0
    for step in range(steps):
        designs, variances = likelihood.designs(coefficients), prior.variances(theta)
        latent = _latent(designs, coefficients)
        gradient, information = likelihood.scores(latent)
        root = _covariance_root(designs, information, variances)
        covariance = _latent_covariance(designs, root)
        correction = likelihood.correction(np.einsum("abn,ban->an", covariance, information))

        slope = np.concatenate([design @ row for design, row in zip(designs, gradient + correction, strict=True)])
        direction = root.T @ (root @ (slope - coefficients / variances))
        change = _latent(designs, direction)
        before = likelihood.log_density(latent).sum() - np.sum(coefficients**2 / variances) / 2
        for length in (*0.5 ** np.arange(_HALVINGS), 0.0):
            with np.errstate(all="ignore"):  # a step that overflows is too long
                gain = likelihood.log_density(latent + length * change).sum() + length * np.sum(correction * change)
            gain -= np.sum((coefficients + length * direction) ** 2 / variances) / 2 + before
            if gain >= 0:
                break
        coefficients, latent = coefficients + length * direction, latent + length * change
        if learning and step < steps - 1:
            theta = _more_evident(prior, theta, coefficients**2 / variances, 1 - np.sum(root**2, axis=0) / variances)
        elif gain < _SETTLED:
            break
    return Regression(
        coefficients, root, theta, *_left_out(latent, likelihood.scores(latent)[0], information, covariance)
    )


def _latent(designs: Sequence[Matrix], coefficients: Vector) -> Matrix:
    return np.array([coefficients[own] @ design for own, design in zip(_places(designs), designs, strict=True)])


def _places(designs: Sequence[Matrix]) -> list[slice]:
    """Of each function's coefficients."""
    return [*starmap(slice, pairwise(accumulate(map(len, designs), initial=0)))]


def _covariance_root(designs: Sequence[Matrix], information: Matrix, variances: Vector) -> Matrix:
    """The inverse of the precision's Cholesky factor."""
    precision, places = np.diag(1 / variances), _places(designs)
    for k, design in enumerate(designs):
        weighted = design * np.sqrt(information[k, k])
        precision[places[k], places[k]] += weighted @ weighted.T  # of one array, NumPy works out only half
        for j in range(k):
            precision[places[j], places[k]] = designs[j] @ (design * information[k, j]).T
    precision.flat[:: len(precision) + 1] *= 1 + 1e-11
    factor = linalg.cholesky(precision.T, lower=True, overwrite_a=True)
    return np.asarray(linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0])


def _latent_covariance(designs: Sequence[Matrix], root: Matrix) -> Matrix:
    """V. The root is lower triangular, so a later function has only its last rows."""
    whitened = [root[own.start :, own] @ design for own, design in zip(_places(designs), designs, strict=True)]
    return np.array([[np.einsum("ij,ij->j", a[-len(b) :], b[-len(a) :]) for a in whitened] for b in whitened])


def _more_evident(prior: Prior, theta: Vector, squares: Vector, determined: Vector) -> Vector:
    """A Newton step on the log evidence. `determined` is the share of each coefficient that the runs have settled."""
    gradient = prior.loadings.T @ (squares - determined) / 2 - theta
    curvature = (prior.loadings.T * (determined * np.maximum(determined, squares) / 2)) @ prior.loadings
    step = np.linalg.solve(curvature + np.eye(len(theta)), gradient)
    return np.asarray(theta + step / max(np.abs(step).max() / _LONGEST_STEP, 1))


def _left_out(latent: Matrix, gradient: Matrix, information: Matrix, covariance: Matrix) -> tuple[Matrix, Matrix]:
    """One Newton step away from each run: η − (I − V W)⁻¹ V gradient."""
    V, W = np.moveaxis(covariance, 2, 0), np.moveaxis(information, 2, 0)
    without = np.linalg.solve((1 + 1e-6) * np.eye(len(latent)) - V @ W, V)
    return latent - np.einsum("nab,bn->an", without, gradient), np.maximum(np.einsum("naa->an", without), 0)
