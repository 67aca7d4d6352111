"""Learning every member from the runs, and keeping those that can earn weight."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gsa_engine.inputs.marginals import to_unit_cube
from gsa_engine.linear.cross_validation import run_groups
from gsa_engine.methods.auto.conditioned import ConditionedMember
from gsa_engine.methods.auto.ensemble import log_weight, member_weights
from gsa_engine.methods.auto.failures import dropped_on_failure
from gsa_engine.methods.auto.members import MEMBERS, AnyMember
from gsa_engine.methods.auto.members.base import LearningContext, Member
from gsa_engine.methods.auto.members.spectral import SpectralMember
from gsa_engine.methods.auto.neighbours import Neighbours
from gsa_engine.methods.auto.refinement import refinement
from gsa_engine.methods.auto.sampling import Grid, rounded
from gsa_engine.methods.auto.spectrum.kernel import KernelFactor
from gsa_engine.methods.auto.tuning import TUNING
from gsa_engine.observations import Observations

# A leave-one-out error at which every index is known to four decimals, so that no other member can help.
_SETTLED_ERROR = 2e-5
_LEAST_SKEWNESS = 1e-6  # below it y counts as symmetric, so that rounding cannot choose the sign
_ORDERING_RUNS = 20  # whose values put the inputs in order; enough to break ties


@dataclass(frozen=True)
class EnsembleHyperparameters:
    """All that `auto` learns of one output."""

    sign: float  # the members model sign × y, whose longer tail points up
    grouped_cv_inflation: float  # the base's, applied to every member
    ranking: list[int]  # the inputs that were not screened out, the most important first
    members: list[AnyMember]  # the base first
    aimed: bool = False  # as the runs were


def learn_ensemble(data: Observations) -> EnsembleHyperparameters:
    """Fit the base member, then the others unless it leaves nothing to explain.

    Derivatives mislead where the response jumps, bends or peaks between the runs. So the members that take them are
    joined by all those that the values alone would give.
    """
    sign = -1.0 if np.mean((data.y - data.y.mean()) ** 3) < -_LEAST_SKEWNESS else 1.0
    data, columns = _canonical(data.times(sign))
    context = LearningContext.of(data)
    ranking = [context.kept[i] for i in context.ranking]
    inflation, grid = grouped_cv_inflation(context.screened, context.base.kernel), Grid(data.marginals, ranking)
    members: list[Member] = [SpectralMember.learn(context)]
    if context.base.error * inflation >= _SETTLED_ERROR:
        conditioned = _learned(context, grid, inflation)
        if data.gradients is not None:
            conditioned = [_with_evidence(member, _cv_evidence(member)) for member in conditioned]
            with dropped_on_failure("of the values alone"):
                conditioned += _of_values_alone(context, grid)
            inflation = max(one.grouped_cv_inflation for one in compress(conditioned, member_weights(conditioned)))
        members = _refined(conditioned, context.thinned)
    members = [replace(member, columns=[columns[i] for i in member.columns]) for member in members]
    return EnsembleHyperparameters(sign, inflation, [columns[i] for i in ranking], members, data.aimed)


def _learned(context: LearningContext, grid: Grid, inflation: float) -> list[ConditionedMember]:
    """The members that suit these runs and may earn weight, the base first. `inflation` is `grouped_cv_inflation`."""
    data, plain = context.thinned, context.data.gradients is None
    members = [ConditionedMember.of(SpectralMember.learn(context), data, grid, inflation)]
    for kind in (kind for kind in MEMBERS[1:] if plain or kind.takes_gradients):
        needed = _needed_evidence(kind, members) if plain else -np.inf  # see `_cv_evidence`
        with dropped_on_failure(vars(kind)["name"]):
            if (
                learned := kind.learn(context, needed)
            ) and needed - TUNING.evidence_slack < learned.log_evidence < np.inf:
                member = ConditionedMember.of(learned, data, grid, inflation)
                members += [member] * bool(np.isfinite(member.error))
    return _sharing_edge_errors(members)


def _needed_evidence(kind: type[Member], members: list[ConditionedMember]) -> float:
    """The `log_evidence` from which a further member would contend, if its error fell from the base's as that rose."""
    base, best = members[0], max(members, key=log_weight)
    lacking = log_weight(best) - TUNING.contending_log_weight - log_weight(base) - kind.log_prior
    # One with more evidence than the best may show that the best's error is too good to be true.
    return min(base.learned.log_evidence + lacking / (1 + TUNING.evidence_runs / 2), best.learned.log_evidence)


def _of_values_alone(context: LearningContext, grid: Grid) -> list[ConditionedMember]:
    """The members of a study without gradients, in the shares that they would have there.

    The best is placed among the members that have derivatives by its left-out error, and the others follow it.
    """
    plain = LearningContext.on(replace(context.data, gradients=None), context.kept)
    conditioned = _learned(plain, grid, grouped_cv_inflation(plain.screened, plain.base.kernel))
    best = conditioned[int(member_weights(conditioned).argmax())]
    shift = _cv_evidence(best) - best.learned.log_evidence
    return [_with_evidence(member, member.learned.log_evidence + shift) for member in conditioned]


def _sharing_edge_errors(members: list[ConditionedMember]) -> list[ConditionedMember]:
    """The error from a jump's unknown place, charged also to the members with less evidence than one that has the jump.

    A smooth member can mimic a jump by a steep slope that it has turned to pass between the runs. Its left-out
    residuals are then tiny, but it knows the place no better.
    """
    each = [member.learned for member in members]
    errors = [max(other.edge_error for other in each if other.log_evidence >= own.log_evidence) for own in each]
    return [
        replace(one, learned=replace(one.learned, edge_error=error)) for one, error in zip(members, errors, strict=True)
    ]


def _refined(conditioned: list[ConditionedMember], data: Observations) -> list[Member]:
    """The base and the members that earn weight, each with its `Refinement` if its indices are sampled."""
    base, kept = conditioned[0], [conditioned[0].learned]
    for weight, member in zip(member_weights(conditioned)[1:], conditioned[1:], strict=True):
        if not weight:
            continue
        with dropped_on_failure(member.learned.name):
            # Draws are made only when an interval is asked for, which is too late to find that it cannot draw.
            if np.isfinite(member.mean_and_draws(2, np.random.default_rng(0))(data.X[:2])).all():
                sampled = not (member.posterior.has_closed_form or data.predicts_only)
                refined = refinement(member, base, weight, aimed=data.aimed) if sampled else None
                kept.append(replace(member.learned, refinement=refined))
                continue
        # Those that it outweighed may earn weight now.
        return _refined([other for other in conditioned if other is not member], data)
    return kept


def _cv_evidence(member: ConditionedMember) -> float:
    """Members learn from different derivatives, so their evidences are not comparable. Their left-out errors are.

    No derivative shows a jump, so a member that follows them calls it noise. Its indices then miss that share of the
    variance, which harms them more than the same error from a jump that is a little misplaced.
    """
    error = (member.error + TUNING.least_error) * member.optimism**TUNING.optimism_power
    unseen = min(member.posterior.noise, member.error) if member.derivatives else 0.0
    return float(-TUNING.cv_evidence * np.log(error) - TUNING.unseen_evidence * unseen)


def _with_evidence(member: ConditionedMember, log_evidence: float) -> ConditionedMember:
    return replace(member, learned=replace(member.learned, log_evidence=log_evidence))


def _canonical(data: Observations) -> tuple[Observations, list[int]]:
    """The runs and inputs in an order that their values set, so that the order they came in cannot matter.

    The list gives each new column's place in `data`.
    """
    y, unit_points = rounded(data.y), rounded(to_unit_cube(data.marginals, data.X))
    rows = np.lexsort((np.square(unit_points).sum(axis=1), y))
    columns = np.lexsort(unit_points[rows[:_ORDERING_RUNS]]).tolist()
    return replace(data, y=y).rows(rows).columns(columns), columns


def grouped_cv_inflation(data: Observations, kernel: KernelFactor) -> float:
    """Ratio of the leave-group-out to the leave-one-out mean squared error; at least 1.

    Runs that share coordinates, as in a pick-freeze design, predict each other too well: leave-one-out is optimistic.
    """
    groups, neighbours = run_groups(data), Neighbours.of(data)
    if groups.max() + 1 == len(groups):
        return 1.0
    y, of_row = neighbours.values(data.y), groups[neighbours.derivatives.run_of_row]
    alpha, blocks = kernel.weights(y), (np.flatnonzero(of_row == number) for number in range(groups.max() + 1))
    errors = np.concatenate(
        [np.linalg.solve(kernel.precision[np.ix_(rows, rows)], alpha[rows])[rows < len(groups)] for rows in blocks]
    )
    return max(float(np.mean(errors**2) / np.mean(kernel.left_out(y) ** 2 + 1e-30)), 1.0)
