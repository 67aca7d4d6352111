"""What a run near the threshold would teach about the event, from the covariances of the posterior draws.

The surrogate's integrated variance is taken only where the side of the threshold is in doubt, and in proportion to the
probability that lies there: a targeted IMSE.
"""

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.events.sampling import EventSample, resampled
from gsa_engine.posterior import LookAhead

_CANDIDATES = 512
_NEAREST = 64  # candidates that are taken for their closeness to the threshold, if no side is in doubt
# The draws span only so many directions, and a run's true gain is less than its sample covariances promise.
_MOST_PENDING, _UNRESOLVED = 48, 0.02


def doubtful_points(sample: EventSample) -> tuple[Vector, Vector]:
    """Points of the sample whose side is in doubt, and each one's share of the doubtful probability."""
    doubt = sample.weights * sample.chances[1:].std(axis=0)
    if not doubt.any():
        margins = np.abs(sample.margins[0])
        nearest = np.argsort(margins, kind="stable")[:_NEAREST]
        return nearest, sample.weights[nearest] / sample.weights[nearest].sum()
    rows, times = np.unique(resampled(doubt, _CANDIDATES), return_counts=True)
    return rows, times / _CANDIDATES


def event_look_ahead(
    sample: EventSample, aims: Matrix, candidates: Vector, nodes: tuple[Vector, Vector], pending: Matrix
) -> LookAhead:
    """The look-ahead at these points of the sample, once the `pending` points (points, inputs) have been run.

    `aims` (targets, draws) is what the study wants to know, each on the scale of its precision. `nodes` are the
    `doubtful_points`. In the terms of `LookAhead`, the coefficients are the weights of the draws.
    """
    state, (rows, shares) = sample.state, nodes
    noise = 0.0 if state.noise is None else float(state.noise[0]) ** 2

    def deviations(values: Matrix) -> Matrix:
        """(points, draws), whose products are covariances."""
        return np.asarray((values - values.mean(axis=0)).T / np.sqrt(len(values)))

    def unexplained(features: Matrix) -> Vector:
        return np.asarray(noise + _UNRESOLVED * (features**2).sum(axis=1) + 1e-30)

    features, surface = deviations(sample.values[1:, candidates]), deviations(sample.values[1:, rows])
    surface *= np.sqrt(shares / np.maximum((surface**2).sum(axis=1) + noise, 1e-30))[:, None]
    covariance = np.eye(features.shape[1])
    if len(pending):
        out = deviations(np.nan_to_num(state.functions(pending[-_MOST_PENDING:])[1:]).clip(-1e30, 1e30))
        out /= np.sqrt(unexplained(out))[:, None]
        covariance = np.linalg.inv(covariance + out.T @ out)
    targets, with_coefficients = deviations(aims.T), features @ covariance
    cross = with_coefficients @ surface.T
    return LookAhead(
        covariance=targets @ covariance @ targets.T,
        index_covariance=with_coefficients @ targets.T,
        variance=(with_coefficients * features).sum(axis=1) + unexplained(features),
        imse_reduction=(cross**2).sum(axis=1),
        features=features,
        coefficient_covariance=with_coefficients,
        cross_covariance=cross,
        weight=1.0,
    )
