"""A longer pick-freeze sample for a member that has no closed form.

It is taken once, when the member is learned, and stored as what it adds to the short grid's figures. Later runs move
the member little, so the short grid is enough to follow them.

    round   the short grid (sampling.py) is round 0, and each further one doubles the sample
    base    the spectral member, whose indices are known in closed form
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.integration.pick_freeze import PickFreeze
from gsa_engine.methods.auto.conditioned import ConditionedMember
from gsa_engine.methods.auto.members.base import Refinement
from gsa_engine.methods.auto.sampling import PAIRS, Swapped, pick_freeze
from gsa_engine.methods.auto.tuning import TUNING
from gsa_engine.posterior import Interaction, VarianceComponent, first_and_total

_SEGMENTS = 8  # of the sample, whose scatter gives its error
# The variance of a mean of n segments falls as n to this power, not to 1, since the points are a Sobol' sequence's; as
# measured on the tuning simulators.
_CONVERGENCE_ORDER = 1.4
_MOST_PAIRS_AT_ONCE = 2048  # bounds the memory


def stored_components(inputs: int) -> list[VarianceComponent]:
    """The components whose corrections are stored: first-order, total, then the interaction of each pair."""
    return [*first_and_total(range(inputs)), *map(Interaction, combinations(range(inputs), 2))]


def refinement(member: ConditionedMember, base: ConditionedMember, weight: float, *, aimed: bool) -> Refinement:
    """Each input is sampled until its error, times the member's weight, is small beside the error of the fit.

    `aimed`: a criterion chose most of the runs.
    """
    columns, sample = member.learned.columns, LongSample(member, base)
    components = [type(one)(tuple(columns[i] for i in one.inputs)) for one in stored_components(len(columns))]
    short, found = sample.on(0).indices(member.own(components))[0], np.zeros((2, len(components)))
    # Views of `found`: the total indices (inputs,), and the sampling variances (first-order and total, inputs).
    (_, totals), variances = found[:, : 2 * len(columns)].reshape(2, 2, -1)
    error = member.error / (TUNING.aimed_pessimism if aimed else 1)
    tolerance = TUNING.sampling_tolerance**2 * error / len(member.posterior.left_out)
    unsettled = np.ones(len(columns), bool)
    for rounds in range(int(weight > TUNING.light_weight), TUNING.most_rounds + 1):
        inputs = set(np.compress(unsettled, columns))
        rows = [row for row, one in enumerate(components) if inputs.issuperset(one.inputs)]
        found[:, rows] = sample.indices([components[row] for row in rows], rounds)
        variances[:, unsettled] = _pooled(variances[:, unsettled], totals[unsettled])
        # The fit's error in an index has a variance in proportion to that index.
        allowed = tolerance * np.clip(totals / TUNING.large_index, TUNING.small_index / TUNING.large_index, 1)
        unsettled &= weight**TUNING.weight_power * variances.max(axis=0) > allowed
        if not unsettled.any():
            break
    (mean, variance), (long_mean, long_variance) = (sample.on(last).moments[0] for last in (0, rounds))
    moments = [float(long_mean - mean), float(long_variance / variance)]
    return Refinement(rounds, moments, (found[0] - short).tolist(), found[1].tolist())


def _pooled(variances: Matrix, totals: Vector) -> Matrix:
    """Sampling variances (first-order and total, inputs), shrunk halfway to a common multiple of the total indices.

    Each rests on a few segments. On its own, one that is small by chance would end its input's sampling too soon.
    """
    sizes = np.maximum(totals, 1e-100)  # a control variate can take an idle input's total below 0
    return np.asarray((variances + np.outer(variances.sum(axis=1), sizes / sizes.sum())) / 2)


def corrections(
    member: ConditionedMember, base: ConditionedMember, components: Sequence[VarianceComponent]
) -> tuple[Vector, Vector]:
    """What to add to the member's indices on the short grid, and the sampling variance that is then left.

    Both are (components,). A group of inputs has no stored correction, and is sampled here.
    """
    stored, found = member.learned.refinement, np.zeros((2, len(components)))
    if stored is None:
        return found[0], found[1]
    places = {one: place for place, one in enumerate(stored_components(len(member.learned.columns)))}
    own = [type(one)(tuple(sorted(one.inputs))) for one in member.own(components)]
    rows = [row for row, one in enumerate(own) if one in places]
    found[:, rows] = np.array([stored.corrections, stored.variances])[:, [places[own[row]] for row in rows]]
    if groups := [row for row, one in enumerate(own) if one.inputs and one not in places]:
        sample, chosen = LongSample(member, base), [components[row] for row in groups]
        found[:, groups] = sample.indices(chosen, stored.rounds)
        found[0, groups] -= sample.on(0).indices(member.own(chosen))[0]
    return found[0], found[1]


class LongSample:
    """A member's mean on more and more of the grid, with the base's as a control variate if that fits closely."""

    def __init__(self, member: ConditionedMember, base: ConditionedMember) -> None:
        self._member, self._base = member, base
        self._stretches: tuple[list[Swapped], list[Swapped]] = [], []  # of the member, and of the base

    def on(self, rounds: int, *, control: bool = False) -> PickFreeze:
        """The sampler of the member, or of the base, on the short grid and so many further rounds."""
        member, stretches = self._base if control else self._member, self._stretches[control]
        ends = [0, PAIRS]
        while ends[-1] < PAIRS << rounds:
            ends.append(ends[-1] + min(ends[-1], _MOST_PAIRS_AT_ONCE))
        for start, end in list(pairwise(ends))[len(stretches) :]:
            stretches.append(cache(member.mean.on_grid(member.own_columns(member.grid.stretch(start, end - start)))))

        def swapped(inputs: tuple[int, ...]) -> Matrix:
            return np.hstack([one(inputs).reshape(2, -1) for one in stretches[: len(ends) - 1]]).reshape(1, -1)

        return pick_freeze(swapped, _SEGMENTS)

    def indices(self, components: Sequence[VarianceComponent], rounds: int) -> tuple[Vector, Vector]:
        """The member's indices after so many rounds, and their sampling variances."""
        base, (estimate, scatter) = self._base, _ratios(self.on(rounds), self._member.own(components))
        if base.error < TUNING.control_error:
            sampled, control = _ratios(self.on(rounds, control=True), own := base.own(components))
            if np.sum((scatter - control) ** 2) < np.sum(scatter**2):
                exact = base.mean.analysis(base.grid.short).indices(own)[0]
                estimate, scatter = estimate + (exact - sampled) * (estimate != 0), scatter - control
        return estimate, scatter.var(axis=0, ddof=1) / _SEGMENTS**_CONVERGENCE_ORDER


def _ratios(sample: PickFreeze, components: Sequence[VarianceComponent]) -> tuple[Vector, Matrix]:
    """One function's indices, and each segment's linearised error in them (segments, components).

    An input's indices are over the variance at the swapped points too, since a rare large value there enters both
    (Janon et al. 2014).
    """
    parts = sample.covariances(components)[0, :, :, 0, 0]
    wholes = np.tile(sample.variance[0, :, 0] + 1e-100, len(components))
    for inputs in {one.inputs for one in components if len(one.inputs) == 1}:
        change, places = sample.change(inputs), [one.inputs == inputs for one in components]
        wholes[:, places] += (change * (sample.weighted + change / 2)).mean(axis=(0, 1, 3))
    indices = parts.mean(axis=0) / wholes.mean(axis=0)
    return indices, (parts - indices * wholes) / wholes.mean(axis=0)
