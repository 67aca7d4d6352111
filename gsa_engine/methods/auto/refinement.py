"""A longer pick-freeze sample for a member that has no closed form.

It is taken once, when the member is learned, and stored as what it adds to the short grid's figures. Later runs move
the member little, so the short grid is enough to follow them.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.conditioned import ConditionedMember
from gsa_engine.methods.auto.members.base import Refinement
from gsa_engine.methods.auto.sampling import PAIRS, PickFreezeSample
from gsa_engine.methods.auto.tuning import TUNING
from gsa_engine.posterior import Interaction, VarianceComponent, first_and_total

_BLOCKS = 4  # of PAIRS pairs each, in a round; their scatter gives the sampling error


def stored_components(inputs: int) -> list[VarianceComponent]:
    """Those whose corrections are stored: all that swaps of single inputs give."""
    return [*first_and_total(range(inputs)), *map(Interaction, combinations(range(inputs), 2))]


def refinement(member: ConditionedMember, base: ConditionedMember, weight: float) -> Refinement:
    """Rounds of sampling, until its error, times the member's weight, is small beside the error of the fit."""
    columns = member.learned.columns
    components = [type(one)(tuple(columns[i] for i in one.inputs)) for one in stored_components(len(columns))]
    sample, singles = LongSample(member, base, components), 2 * len(columns)
    tolerance = TUNING.sampling_tolerance**2 * member.error / len(member.posterior.left_out)
    while sample.rounds < TUNING.most_rounds:
        sample.extend()
        if weight * sample.corrections()[1][:singles].max() < tolerance:
            break
    corrections, variances = sample.corrections()
    return Refinement(sample.rounds, sample.moment_factors().tolist(), corrections.tolist(), variances.tolist())


def corrections(
    member: ConditionedMember, base: ConditionedMember, components: Sequence[VarianceComponent]
) -> tuple[Vector, Vector]:
    """What to add to the member's indices on the short grid, and the sampling variance that is then left."""
    stored, found = member.learned.refinement, np.zeros((2, len(components)))
    if stored is None:
        return found[0], found[1]
    places = {one: place for place, one in enumerate(stored_components(len(member.learned.columns)))}
    own = [type(one)(tuple(sorted(one.inputs))) for one in member.own(components)]
    rows = [row for row, one in enumerate(own) if one in places]
    found[:, rows] = np.array([stored.corrections, stored.variances])[:, [places[own[row]] for row in rows]]
    if groups := [row for row, one in enumerate(own) if one.inputs and one not in places]:
        sample = LongSample(member, base, [components[row] for row in groups])
        for _ in range(stored.rounds):
            sample.extend()
        found[:, groups] = sample.corrections()
    return found[0], found[1]


class LongSample:
    """A member's mean on more and more blocks of the grid, with the base's as a control variate."""

    def __init__(
        self, member: ConditionedMember, base: ConditionedMember, components: Sequence[VarianceComponent]
    ) -> None:
        self._members, self._components, self.rounds = (member, base), components, 0
        self._figures = np.empty((2, 0, 2 + len(components)))  # (member or base, blocks, moments and indices)
        self._exact = base.mean.analysis(base.grid.short).indices(base.own(components))[0]

    def extend(self) -> None:
        """One more round."""
        X = self._members[0].grid.stretch(self.rounds * _BLOCKS * PAIRS, _BLOCKS * PAIRS)
        self._figures = np.concatenate([self._figures, [self._blocks(one, X) for one in self._members]], axis=1)
        self.rounds += 1

    def _blocks(self, member: ConditionedMember, X: Matrix) -> Matrix:
        swapped = member.mean.on_grid(member.own_columns(X))
        sample = PickFreezeSample(lambda inputs: np.hstack([*swapped(inputs).reshape(2, _BLOCKS, PAIRS)]))
        return np.hstack([sample.moments, sample.indices(member.own(self._components))])

    def moment_factors(self) -> Vector:
        """What to add to the first block's mean, and to multiply its variance by."""
        means, variances = self._figures[0, :, :2].T
        return np.array([means.mean() - means[0], (variances.mean() + means.var()) / variances[0]])

    def corrections(self) -> tuple[Vector, Vector]:
        """What to add to the first block's indices, and the variance of the result."""
        indices, shares = self._figures[:, :, 2:], self._figures[:, :, 1:2] / self._figures[:, :, 1:2].mean(1)[:, None]
        pooled = (indices * shares).mean(axis=1)
        own, control = (indices - pooled[:, None]) * shares
        estimate, scatter = pooled[0], own
        if np.sum((own - control) ** 2) < np.sum(own**2):  # a rough base would only add noise
            estimate, scatter = pooled[0] + (self._exact - pooled[1]) * (pooled[0] != 0), own - control
        # The blocks are a Sobol' sequence's, so their mean errs less than that of independent ones.
        return estimate - indices[0, 0], scatter.var(axis=0, ddof=1) / len(scatter) ** 1.5
