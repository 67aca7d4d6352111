"""First-order and total indices and Shapley effects of a posterior over functions, under any joint distribution.

The estimates are those of the posterior mean, on as many points as its uncertainty warrants, with a cheap copy of it as
a control variate. The intervals come from posterior draws on fewer points. Those are common to the draws and the mean,
so their error of integration cancels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.inputs.dependence import Dependence
from gsa_engine.measures.closed_indices import SEGMENTS, ClosedIndices, VarianceShares, players_of, summing_to_one
from gsa_engine.measures.control_variate import cheap_copy
from gsa_engine.measures.protocol import points_for
from gsa_engine.posterior import Functions, IndexEstimates

_KINDS = ("first", "total", "shapley")
# These trade time for digits.
_DRAW_EVALUATIONS, _DRAW_POINTS = 2**13, (128, 1024)  # of all the draws together, and the range of their points
_MEAN_EVALUATIONS, _COPY_EVALUATIONS = 2**16, 2**19  # at most
_USUAL_INPUTS = 8  # with fewer, the mean costs less, and is evaluated so much more often
_COPY_POINTS = (1024, 2**15)
_BATCH = 32  # points that share an order of the inputs
# The points are doubled until each standard error is below this share of the posterior's, or this floor.
_ERROR_SHARE, _ERROR_FLOOR = 0.1, 4e-4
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
    copy = cheap_copy(mean, distribution)
    fine = ClosedIndices(copy, distribution, players, further, _BATCH)
    cost = fine.evaluations_per_point
    points = points_for(_DRAW_EVALUATIONS / cost, *_DRAW_POINTS)
    rough = replace(fine, functions=_stacked(copy, mean_and_draws), batch_size=points // SEGMENTS).on(points)
    deviations = (table := _table(rough.shares(), members))[2:] - table[1]
    tolerance = max(_ERROR_SHARE * deviations.std(axis=0).max(), _ERROR_FLOOR)

    of_copy, start, copy_error = _settled(fine, members, tolerance, points_for(_COPY_EVALUATIONS / cost, *_COPY_POINTS))
    both = rough.narrowed(_stacked(copy, mean), 2)
    affordable = _MEAN_EVALUATIONS * max(_USUAL_INPUTS / len(distribution.names), 1)
    most = points_for(affordable / cost, points, _COPY_POINTS[1])
    while (error := _errors(both, members, [-1, 1])).max() > tolerance and both.points < most:
        both = both.on(2 * both.points)
    of_both = both.shares()
    correction = np.diff(_table(of_both, members), axis=0)[0]
    estimate, error = _consistent(start + correction, members), np.hypot(copy_error, error)
    moments = (
        float(of_copy.mean[0] + np.diff(of_both.mean)[0]),
        float(of_copy.variance[0] + np.diff(of_both.variance)[0]),
    )
    # Idle inputs were taken together, and any one of them may hold all that they share.
    company = np.r_[np.tile(players.sum(axis=1) @ players, len(_KINDS)), np.ones(len(_KINDS) * len(groups))]
    variance = error**2 + ((company - 1) * estimate / 2) ** 2
    keys: list[tuple[str, ...]] = [(kind, name) for kind in _KINDS for name in distribution.names]
    keys += [("groups", group, kind) for kind in _KINDS for group in groups]
    if dependence.sampled_rows:
        of_inputs, of_groups = (
            part.reshape(len(_KINDS), -1) for part in np.split(estimate, [len(_KINDS) * members.shape[1]])
        )
        variance += np.r_[_error_of_one_row(of_inputs), _error_of_one_row(of_groups)] ** 2 / dependence.sampled_rows
    draws = (estimate + company * deviations).T
    return PosteriorIndices(keys, estimate, draws, np.sqrt(variance), moments[0], max(moments[1], 1e-300))


def _settled(
    indices: ClosedIndices, members: Mask, tolerance: float, most: int
) -> tuple[VarianceShares, Vector, Vector]:
    """One smooth function's shares, their row and its error, once doubling the points hardly moves them.

    On such a function the jackknife overstates the error several times, so the last move bounds it.
    """
    indices = indices.on(_COPY_POINTS[0] // 2)
    row, move = _table(shares := indices.shares(), members)[0], np.inf
    while move > 2 * tolerance and indices.points < most:
        indices, before = indices.on(2 * indices.points), row
        row = _table(shares := indices.shares(), members)[0]
        move = np.abs(row - before).max()
    return shares, row, np.minimum(_errors(indices, members, [1]), move / 2)


def _stacked(first: Functions, others: Functions) -> Functions:
    return lambda X: np.vstack([first(X), others(X)])


def _consistent(row: Vector, members: Mask) -> Vector:
    """A row of the table, cut to [0, 1], with Shapley effects that sum to 1."""
    row, inputs = np.clip(row, 0, 1), members.shape[1]
    row[2 * inputs : 3 * inputs] = effects = summing_to_one(row[2 * inputs : 3 * inputs])
    row[len(row) - len(members) :] = members @ effects
    return row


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


def _errors(indices: ClosedIndices, members: Mask, signs: list[int]) -> Vector:
    """The jackknife's standard errors. For quasi-random points they err on the high side."""
    replicates = np.array([signs @ _table(indices.shares(segment), members) for segment in range(SEGMENTS)])
    return np.asarray(replicates.std(axis=0) * np.sqrt(SEGMENTS - 1))
