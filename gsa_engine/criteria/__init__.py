"""The criteria: each scores every candidate, given the target outputs' outlooks. The highest score wins."""

from collections.abc import Callable, Sequence

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.posterior import LookAhead


def d_optimal(look_aheads: Sequence[LookAhead]) -> Vector:
    """Each candidate's cut in log det Ω (Pronzato 2019, eq. 6.2), over the directions in which Ω is not zero."""
    cuts = []
    for look_ahead in look_aheads:
        variances, directions = np.linalg.eigh(look_ahead.covariance)
        kept = variances > 1e-10 * max(variances[-1], 1e-300)
        whitened = look_ahead.index_covariance @ (directions[:, kept] / np.sqrt(variances[kept]))
        cuts.append(-np.log1p(-np.minimum((whitened**2).sum(axis=1) / look_ahead.variance, 1 - 1e-12)))
    return np.asarray(np.sum(cuts, axis=0))


def a_optimal(look_aheads: Sequence[LookAhead]) -> Vector:
    """Each candidate's cut in the summed variance of the target indices (Pronzato 2019, eq. 6.3)."""
    return np.asarray(np.sum([(one.index_covariance**2).sum(axis=1) / one.variance for one in look_aheads], axis=0))


def mv_optimal(look_aheads: Sequence[LookAhead]) -> Vector:
    """Each candidate's cut in the largest variance of any target index (Pronzato 2019, eq. 6.4)."""
    left = [np.diag(one.covariance) - one.index_covariance**2 / one.variance[:, None] for one in look_aheads]
    return np.asarray(max(np.diag(one.covariance).max() for one in look_aheads) - np.hstack(left).max(axis=1))


def guarded(look_aheads: Sequence[LookAhead]) -> Vector:
    """A, mixed with the cut in the surrogate's integrated variance, since A alone trusts the model too much."""
    cuts = [(one.weight, cut) for one in look_aheads for cut in (a_optimal([one]), one.imse_reduction / one.variance)]
    return np.asarray(np.sum([weight * (cut / max(cut.max(), 1e-300)) for weight, cut in cuts], axis=0))


CRITERIA: dict[str, Callable[[Sequence[LookAhead]], Vector]] = {
    "auto": guarded,
    "D": d_optimal,
    "A": a_optimal,
    "MV": mv_optimal,
}
