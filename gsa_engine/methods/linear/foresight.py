"""The outlook of a Bayesian linear model."""

from collections.abc import Callable

import numpy as np

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.linear.solvers import Solver
from gsa_engine.outlook import Outlook


def linear_outlook(
    solver: Solver,
    at: Callable[[Matrix], tuple[Matrix, Vector]],
    gradient: Matrix,
    candidates: Matrix,
    pending: Matrix,
    surface: Matrix | None = None,
) -> Outlook:
    """`at` gives ψ and the noise at points, and `gradient` is the indices' in β.

    Terms that are not orthonormal need `surface`: the surrogate's derivative in β at the nodes of a quadrature, times
    the roots of their weights (terms, nodes).
    """
    scale = max(solver.scale, 1e-30)
    if len(pending):  # the covariances do not depend on the results
        features, noise = at(pending)
        solver = solver.extended(features, solver.coefficients @ features, noise)
    features, noise = at(candidates)
    leverage = scale * solver.times(features).T
    imprint = leverage if surface is None else leverage @ surface
    covariance = scale * gradient.T @ solver.times(gradient)
    return Outlook(
        covariance=covariance,
        index_covariance=leverage @ gradient,
        variance=np.maximum(np.einsum("ij,ji->i", leverage, features), 0) + scale * noise,
        reach=np.einsum("ij,ij->i", imprint, imprint),
        features=features.T,
        leverage=leverage,
        imprint=imprint,
        say=max(float(np.trace(covariance)), 1e-100),  # an output counts as much as its indices are in doubt
    )
