"""The look-ahead posterior of any measure, from functions drawn from the posterior.

The draws' deviations from their mean serve as the basis functions of a linear model whose coefficients are standard
normal. Every covariance of that model is then a sample covariance over the draws: that of a target with a candidate's
result, for one.
"""

import numpy as np
from scipy import linalg

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.posterior import Functions, LookAhead

# A heuristic. So few basis functions could be pinned down by as many runs, which the posterior itself could not be.
_UNRESOLVED_SHARE = 0.05  # of the variance at a point, taken as independent from point to point


def sampled_look_ahead(
    draws: Functions, targets: Matrix, nodes: Matrix, noise: float, candidates: Matrix, pending: Matrix
) -> LookAhead:
    """What a run at each candidate would teach about the targets, once the pending points have been run.

    `targets` (targets, draws) holds each draw's values of them. The integrated variance is taken over `nodes`
    (points, inputs), a sample of the inputs. `noise` is the variance of a result about the function.
    """
    values = _deviations(draws(np.vstack([candidates, nodes, pending])).T)
    features, at_nodes, at_pending = np.split(values, [len(candidates), len(candidates) + len(nodes)])
    gradient = _deviations(targets)

    def nugget(rows: Matrix) -> Vector:
        return np.asarray(noise + _UNRESOLVED_SHARE * np.einsum("ij,ij->i", rows, rows) + 1e-30)

    precision = np.eye(values.shape[1]) + (at_pending.T / nugget(at_pending)) @ at_pending
    covariance = linalg.inv(precision)
    with_coefficients = features @ covariance
    cross = with_coefficients @ np.linalg.qr(at_nodes / np.sqrt(len(nodes))).R.T
    of_targets = gradient @ covariance @ gradient.T
    return LookAhead(
        covariance=of_targets,
        index_covariance=with_coefficients @ gradient.T,
        variance=np.einsum("ij,ij->i", with_coefficients, features) + nugget(features),
        imse_reduction=np.einsum("ij,ij->i", cross, cross),
        features=features,
        coefficient_covariance=with_coefficients,
        cross_covariance=cross,
        weight=max(float(np.trace(of_targets)), 1e-100),
    )


def _deviations(values: Matrix) -> Matrix:
    """Rows of draws, centred and scaled so that their products are sample covariances."""
    return np.asarray((values - values.mean(axis=1, keepdims=True)) / np.sqrt(values.shape[1] - 1))
