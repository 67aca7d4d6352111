"""First-order and total indices and Shapley effects of a posterior over functions, under any joint distribution.

The estimates are those of the posterior mean, on as many points as its uncertainty warrants. The intervals come from
posterior draws on fewer points. Those are common to the draws and the mean, so their error of integration cancels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.inputs.dependence import Dependence
from gsa_engine.measures.closed_indices import SEGMENTS, ClosedIndices, VarianceShares, players_of
from gsa_engine.measures.protocol import points_for
from gsa_engine.posterior import Functions, IndexEstimates

# These trade time for digits.
_DRAW_EVALUATIONS, _DRAW_POINTS = 2**14, (128, 1024)  # of all the draws together, and the range of their points
_MOST_EVALUATIONS = 2**19  # of the mean
_POINTS = (2**11, 2**16)  # of the mean
_BATCH = 64  # points that share an order of the inputs
# The mean's points are doubled until each standard error is below this share of the posterior's, or this floor.
_ERROR_SHARE, _ERROR_FLOOR = 0.3, 3e-4
# Over √rows: a heuristic for the bias of smoothing a curved sample. It fades out below a small index.
_SMOOTHING_ERROR, _SMALL_INDEX = 0.4, 0.05


@dataclass(frozen=True)
class PosteriorIndices:
    """Indices with their posterior draws. A key is (kind, input) or ("groups", group, kind)."""

    keys: list[tuple[str, ...]]
    estimate: Vector  # (keys,)
    draws: Matrix  # (keys, draws)
    error: Vector  # the standard error that no run would lessen: of the integration, and of the inputs' distribution
    mean: float  # of the posterior mean over the inputs
    variance: float

    def estimates(self) -> IndexEstimates:
        """With intervals that hold both kinds of error."""
        return IndexEstimates.from_draws(self.estimate, self.draws).with_error(self.error)


def posterior_indices(
    mean: Functions, mean_and_draws: Functions, dependence: Dependence, groups: Mapping[str, Sequence[str]]
) -> PosteriorIndices:
    """The indices of each varying input and of each group. A group's Shapley effect is the sum of its members'.

    `mean` is one function, and `mean_and_draws` has it as its first.
    """
    distribution = dependence.distribution
    members = np.array([[name in group for name in distribution.names] for group in groups.values()], bool)
    members = members.reshape(len(groups), len(distribution.names))
    players, further = players_of(mean, distribution), np.vstack([members, ~members])
    fine = ClosedIndices(mean, distribution, players, further, _BATCH)
    points = points_for(_DRAW_EVALUATIONS / fine.evaluations_per_point, *_DRAW_POINTS)
    rough = ClosedIndices(mean_and_draws, distribution, players, further, points // SEGMENTS).on(points).shares()
    deviations = (table := _table(rough, members))[1:] - table[0]

    most = points_for(_MOST_EVALUATIONS / fine.evaluations_per_point, points, _POINTS[1])
    fine = ClosedIndices(mean, distribution, players, further, min(_BATCH, most // SEGMENTS))
    tolerance = max(_ERROR_SHARE * deviations.std(axis=0).max(), _ERROR_FLOOR)
    fine = fine.on(min(_POINTS[0], most))
    while (error := _errors(fine, members)).max() > tolerance and fine.points < most:
        fine = fine.on(2 * fine.points)

    shares, kinds = fine.shares(), ("first", "total", "shapley")
    estimate = _table(shares, members)[0]
    # Idle inputs were taken together, and any one of them may hold all that they share.
    company = np.r_[np.tile(players.sum(axis=1) @ players, len(kinds)), np.ones(len(kinds) * len(groups))]
    variance = error**2 + ((company - 1) * estimate / 2) ** 2
    keys: list[tuple[str, ...]] = [(kind, name) for kind in kinds for name in distribution.names]
    keys += [("groups", group, kind) for kind in kinds for group in groups]
    if dependence.sampled_rows:
        of_inputs, of_groups = (
            part.reshape(len(kinds), -1) for part in np.split(estimate, [len(kinds) * members.shape[1]])
        )
        variance += np.r_[_error_of_one_row(of_inputs), _error_of_one_row(of_groups)] ** 2 / dependence.sampled_rows
    draws = (estimate + company * deviations).T
    return PosteriorIndices(keys, estimate, draws, np.sqrt(variance), float(shares.mean[0]), float(shares.variance[0]))


def _table(shares: VarianceShares, members: Mask) -> Matrix:
    """Each function's indices, in the order of the keys."""
    own, others = shares.closed[:, : len(members)], shares.closed[:, len(members) :]
    return np.hstack([shares.first, shares.total, shares.shapley, own, 1 - others, shares.shapley @ members.T])


def _error_of_one_row(indices: Matrix) -> Vector:
    """√rows times the standard error of indices (kinds, inputs) under a distribution that is estimated from rows.

    A closed index errs as a normal sample's R² does, and a Shapley effect at most as the mean of the other two.
    """
    explained = np.clip([indices[0], 1 - indices[1]], 0, 1)
    smoothing = _SMOOTHING_ERROR**2 * np.clip(indices[:2] / _SMALL_INDEX, 0, 1)
    errors = np.sqrt(4 * explained * (1 - explained) ** 2 + smoothing)
    return np.concatenate([*errors, errors.mean(axis=0)])


def _errors(indices: ClosedIndices, members: Mask) -> Vector:
    """The jackknife's standard errors. For quasi-random points they err on the high side."""
    replicates = np.array([_table(indices.shares(segment), members)[0] for segment in range(SEGMENTS)])
    return np.asarray(replicates.std(axis=0) * np.sqrt(SEGMENTS - 1))
