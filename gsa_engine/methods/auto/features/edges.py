"""Turning a gate that has grown sharp into a step.

A sharp gate fits its runs wherever it lies between them, which Laplace's approximation cannot see. So its edge is
refitted as a classifier of the runs' sides, and pays that classifier's evidence.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.features.fitting import FIXED, Feature, learned_variances, sparsity_cost
from gsa_engine.methods.auto.features.forms import PROFILE_END, gate_height, profile_basis
from gsa_engine.methods.auto.features.tuning import TUNING

_STEEP = 3.0  # the spread of a ridge's plane at the runs, beside PROFILE_END


def steepness(feature: Feature, phi: Matrix) -> float:
    """Above 1, a ridge has squeezed its whole profile between a few runs, to mimic a jump."""
    return float(np.std(feature.theta[: len(phi)] @ phi)) / _STEEP if feature.form == "ridge" else 0.0


def edge_error(feature: Feature, phi: Matrix, everywhere: Matrix, lines: int) -> float:
    """The squared error from the uncertainty of an edge's place. `everywhere` is φ on a sample of the inputs."""
    if feature.edge_covariance is not None:  # runs that were chosen to find the edge overstate it
        return min(_step_error(feature.theta, feature.edge_covariance, at, lines) for at in (phi, everywhere))
    if steepness(feature, phi) < 1:
        return 0.0
    plane, profile = np.split(feature.theta, [len(phi)])
    t = plane @ everywhere
    shift = 2.5 * np.std(t) * (lines + 1) / phi.shape[1]  # past as many runs as it takes to place a plane
    moved, still = (profile_basis(np.clip(at, -PROFILE_END, PROFILE_END)) for at in (t + shift, t))
    return float(np.mean((profile @ (moved - still)) ** 2))


def _step_error(theta: Vector, edge_covariance: Matrix, phi: Matrix, lines: int) -> float:
    rows = np.vstack([phi, np.ones(phi.shape[1])])
    blur = np.sqrt(1 + np.pi / 8 * np.sum(rows * (edge_covariance @ rows), axis=0))
    other_side = expit(-np.abs(theta[: len(rows)] @ rows) / blur)
    return float(np.mean(other_side * gate_height(theta, phi, lines) ** 2))


def hardened(feature: Feature, phi: Matrix, lines: int) -> Feature:
    size = len(phi) + 1
    rows = np.vstack([phi, np.ones(phi.shape[1])])
    if feature.form != "gate" or np.sum(np.abs(t := feature.theta[:size] @ rows) < 2.5) > 4 + 0.06 * len(t):
        return feature
    base_variances = feature.base_variances[:size] / feature.base_variances[size - 1]
    flat = np.r_[np.ones(lines), np.full(size - 1 - lines, 1e-12), 1]
    cost, edge, edge_covariance = min(
        (_classifier(rows, t > 0, base_variances * form) for form in (flat, 1)), key=lambda fit: fit[0]
    )
    wide, fixed = np.full(size, FIXED), np.zeros(size, bool)
    return replace(
        feature,
        form="step",
        theta=np.r_[edge, feature.theta[size:]],
        variances=np.r_[wide, feature.variances[size:]],
        base_variances=np.r_[wide, feature.base_variances[size:]],
        sparse=np.r_[fixed, feature.sparse[size:]],
        cost=cost,
        edge_covariance=edge_covariance,
    )


def drawn_edges(edge: Vector, root: Matrix, phi: Matrix, count: int, rng: np.random.Generator) -> Matrix:
    """Draws (count, parameters) from the normal about `edge`, cut to those that leave each run on its side.

    Each is a Markov chain of preconditioned Crank–Nicolson steps (Cotter et al. 2013), of lengths that shrink in turn.
    """
    rows = np.vstack([phi, np.ones(phi.shape[1])])
    margins = edge @ rows
    slopes, state = TUNING.edge_spread * root.T @ rows * np.sign(margins), np.zeros((count, len(edge)))
    for length in 0.5 ** (np.arange(TUNING.edge_steps) % 5):
        proposed = np.sqrt(1 - length**2) * state + length * rng.standard_normal(state.shape)
        allowed = (proposed @ slopes + np.abs(margins) >= 0).all(axis=1)
        state[allowed] = proposed[allowed]
    return np.asarray(edge + TUNING.edge_spread * state @ root.T)


def softened(theta: Vector, at_runs: Matrix, lines: int) -> Vector:
    """A step's θ as that of a gate whose slope reaches as many runs as it takes to place a plane."""
    size = len(at_runs)
    distances = np.sort(np.abs(theta[:size] @ at_runs + theta[size]))
    width = max(distances[min(lines, len(distances) - 1)] / 1.5, 1e-12)
    return np.asarray(np.r_[theta[: size + 1] / width, theta[size + 1 :]])


def _classifier(rows: Matrix, side: Vector, base_variances: Vector) -> tuple[float, Vector, Matrix]:
    """Sparse Bayesian logistic regression: its cost, its weights, and their covariance."""
    variances, weights = 100 * base_variances, np.zeros(len(base_variances))
    for iteration in range(30):
        chance, spread = expit(weights @ rows), np.sqrt(variances)
        scaled = rows * spread[:, None]
        curvature = (scaled * (chance * (1 - chance))) @ scaled.T + np.eye(len(base_variances))
        covariance = np.linalg.inv(curvature)
        move = covariance @ (scaled @ (side - chance) - weights / spread)
        weights = weights + spread * move / max(1, np.sqrt(move @ curvature @ move) / 3)
        if 6 < iteration < 26:
            determined = 1 - np.diag(covariance)
            level = min((np.sum(weights**2 / base_variances) + 1) / (determined.sum() + 0.01), 2000)
            variances = np.minimum(learned_variances(weights, determined, base_variances, np.array(level)), 1e4)
    t, relative = weights @ rows, variances / base_variances
    cost = np.logaddexp(0, t).sum() - side @ t + (weights @ (weights / variances) + np.linalg.slogdet(curvature)[1]) / 2
    cost += sparsity_cost(relative / relative.mean()) + 1e3 * np.sum((t > 0) != side)
    return float(cost), weights, covariance * np.outer(spread, spread)
