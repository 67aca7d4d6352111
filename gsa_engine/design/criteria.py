"""The criteria: each scores every candidate, given the target outputs' outlooks. The highest score wins."""

from collections.abc import Callable, Sequence

import numpy as np

from gsa_engine.arrays import Vector
from gsa_engine.outlook import Outlook


def d_optimal(outlooks: Sequence[Outlook]) -> Vector:
    """Each candidate's cut in log det Ω (Pronzato 2019, eq. 6.2), over the directions in which Ω is not zero."""
    cuts = []
    for outlook in outlooks:
        variances, directions = np.linalg.eigh(outlook.covariance)
        kept = variances > 1e-10 * max(variances[-1], 1e-300)
        whitened = outlook.index_covariance @ (directions[:, kept] / np.sqrt(variances[kept]))
        cuts.append(-np.log1p(-np.minimum((whitened**2).sum(axis=1) / outlook.variance, 1 - 1e-12)))
    return np.asarray(np.sum(cuts, axis=0))


def a_optimal(outlooks: Sequence[Outlook]) -> Vector:
    """Each candidate's cut in the summed variance of the target indices (Pronzato 2019, eq. 6.3)."""
    return np.asarray(np.sum([(one.index_covariance**2).sum(axis=1) / one.variance for one in outlooks], axis=0))


def mv_optimal(outlooks: Sequence[Outlook]) -> Vector:
    """Each candidate's cut in the largest variance of any target index (Pronzato 2019, eq. 6.4)."""
    left = [np.diag(one.covariance) - one.index_covariance**2 / one.variance[:, None] for one in outlooks]
    return np.asarray(max(np.diag(one.covariance).max() for one in outlooks) - np.hstack(left).max(axis=1))


def guarded(outlooks: Sequence[Outlook]) -> Vector:
    """A, mixed with the cut in the surrogate's integrated variance, since A alone trusts the model too much."""
    cuts = [(one.say, cut) for one in outlooks for cut in (a_optimal([one]), one.reach / one.variance)]
    return np.asarray(np.sum([say * (cut / max(cut.max(), 1e-300)) for say, cut in cuts], axis=0))


CRITERIA: dict[str, Callable[[Sequence[Outlook]], Vector]] = {
    "auto": guarded,
    "D": d_optimal,
    "A": a_optimal,
    "MV": mv_optimal,
}
