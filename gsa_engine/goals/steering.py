"""What an analysis says of the study's future: whether it can stop, and which points come next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix
from gsa_engine.design.plan import least_runs_to_stop
from gsa_engine.design.turns import Request, take_turns
from gsa_engine.diagnostics import failures
from gsa_engine.diagnostics.blind_spot import Gap
from gsa_engine.fitting.protocol import FitFailure
from gsa_engine.goals.calibration import CalibrationGoal
from gsa_engine.goals.event import EventGoal
from gsa_engine.goals.gaps import MOST_TRIES, fill_gaps, vain_tries
from gsa_engine.goals.indices import IndicesGoal
from gsa_engine.goals.protocol import Goal, Verdict, Width
from gsa_engine.sensitivity import Analysis
from gsa_engine.sensitivity.event import EventAnalysis
from gsa_engine.sensitivity.fidelities import vouched_runs
from gsa_engine.sensitivity.number import NumberAnalysis

_RUNS_TO_CALL_CONSTANT = 100  # before a study may end on outputs that never varied
_ROUGH_WIDENING = 2.0  # a heuristic: a rough interval may be so much wider, and a late stop costs runs
_LATE_WIDENING = 1.5  # late results reopen a finished study only if they widen its intervals this far past the aim


@dataclass(frozen=True)
class StopDecision:
    """What the stop rule makes of all the outputs."""

    reached: bool
    half_width: float | None  # how far the widest target's 95% interval reaches from its estimate
    blocked_by: tuple[str, ...]  # the codes of the warnings that forbid a stop

    def still_holds(self, precision: float | None) -> bool:
        """Whether a study that had reached its precision stays finished under this later fit."""
        if self.blocked_by or self.half_width is None or precision is None:
            return False
        return self.half_width <= _LATE_WIDENING * precision


def goals_of(analysis: Analysis) -> tuple[IndicesGoal, list[Goal]]:
    """That of the indices, and all the others."""
    found = analysis.each(analysis.outcome, [output.name for output in analysis.study.outputs if output.target])
    others: list[Goal] = [EventGoal(event) for event in found.values() if isinstance(event, EventAnalysis)]
    taken = {name for goal in others for name in goal.outputs}
    names = [name for name, outcome in found.items() if not (name in taken or isinstance(outcome, FitFailure))]
    if posterior := analysis.aimed_posterior:
        others.append(CalibrationGoal(posterior))
    return IndicesGoal(analysis, names), others


def verdicts(analysis: Analysis) -> dict[str, Verdict]:
    """On each output that the stop rule waits for."""
    (indices, others), study = goals_of(analysis), analysis.study
    names, goals = [output.name for output in study.stop_outputs], [indices, *others]
    goal_of = {name: own for name in names if (own := [goal for goal in goals if name in goal.outputs])}

    def widest(name: str) -> Width | None:
        found = filter(None, (goal.width(name) for goal in goal_of.get(name, ())))
        return max(found, key=lambda width: width.half_width, default=None)

    if posterior := analysis.aimed_posterior:
        _ = posterior.half_width  # once, and not in each output's thread
    widths = analysis.each(widest, names)
    inputs, varies = len(analysis.space.marginals), any(widths.values())

    def verdict(name: str) -> Verdict:
        outcome, runs = analysis.outcome(name), len(analysis.model.results[name].ids)
        derivatives = outcome.model.diagnostics.derivatives / runs if isinstance(outcome, NumberAnalysis) else 0
        least = least_runs_to_stop(study, inputs, derivatives) if varies else _RUNS_TO_CALL_CONSTANT
        runs = min(runs, analysis.coverage.distinct_runs) + vouched_runs(outcome)
        waits_for = "too_few_runs" if runs < least else None
        if isinstance(outcome, FitFailure) and outcome.status != "constant":
            waits_for = "no_indices"
        if name in study.calibrated_outputs and posterior is None:
            waits_for = "no_indices"
        warnings = analysis.warnings(name) if widths[name] or name not in goal_of else []
        blocked_by = tuple(dict.fromkeys(warning.code for warning in warnings if warning.blocking))
        return Verdict(widths[name], blocked_by, waits_for, study.stop_precision)

    return {name: verdict(name) for name in names}


def stop_decision(analysis: Analysis) -> StopDecision:
    """Whether every target of every target output is known to the study's precision."""
    found = verdicts(analysis).values()
    reached = analysis.study.stop_precision is not None and all(verdict.reason is None for verdict in found)
    widest = max((verdict.width.half_width for verdict in found if verdict.width), default=None)
    return StopDecision(reached, widest, tuple(dict.fromkeys(code for verdict in found for code in verdict.blocked_by)))


def can_stop(analysis: Analysis) -> bool:
    """The same, but with no index worked out while the answer is plainly no."""
    return may_stop(analysis) and stop_decision(analysis).reached


def may_stop(analysis: Analysis) -> bool:
    """False if there are too few runs, or even rough indices show that the precision is far off."""
    study, inputs = analysis.study, len(analysis.space.marginals)
    least = min(least_runs_to_stop(study, inputs, inputs * study.has_gradients), _RUNS_TO_CALL_CONSTANT)
    runs = len(analysis.runs) + sum(map(len, analysis.runs.cheaper.values()))
    if study.stop_precision is None or runs < least:
        return False
    if analysis.rough is analysis:
        return True
    return (stop_decision(analysis.rough).half_width or 0) <= _ROUGH_WIDENING * study.stop_precision


def least_certain(analysis: Analysis, most: int) -> list[str]:
    """The numbers and curves that most steer the design."""
    return goals_of(analysis)[0].least_certain(most)


def next_points(analysis: Analysis, count: int, pending: Matrix, avoid: Matrix) -> Matrix:
    """Up to `count` points by the study's criterion; none if no target output has a surrogate yet.

    `pending` are still being run, and `avoid` must not be run again. All three are (points, inputs).
    """
    study, space, X = analysis.study, analysis.space, analysis.runs.X
    indices, others = goals_of(analysis)
    if not (study.adaptive and (goals := [goal for goal in (indices, *others) if goal.chooses_runs])):
        return X[:0]
    has_value = [analysis.model.results[name].has_value for goal in goals for name in goal.outputs]
    unseen = {runs.tobytes(): analysis.coverage.unseen(runs) for runs in has_value}.values()
    pending, avoid = (np.reshape(points, (-1, len(space.names))) for points in (pending, avoid))
    worked = np.all(has_value, axis=0)
    tried = np.vstack([X, avoid])[:, space.varying], np.r_[worked, np.zeros(len(avoid), bool)]
    tries = {gap: vain_tries(gap, *tried) for found in unseen for spot in found.blind_spots for gap in spot.gaps}
    regions = [region for found in unseen for region in found.failing_regions]
    preferences: list[Callable[[Matrix], Mask]] = [partial(failures.likely_to_work, regions)]
    preferences += [partial(_outside, gap) for gap in tries if tries[gap] >= MOST_TRIES]
    # A failed run counts as if it were still out, or the uncertainty that it leaves would draw the next runs to it.
    ahead, taken = np.vstack([X[~worked], pending]), np.vstack([X, pending, avoid])
    if len(goals) > 1 and study.stop_precision is not None:
        found = verdicts(analysis)
        met = {name for name, verdict in found.items() if verdict.reason in (None, "too_few_runs")}
        goals = [goal for goal in goals if not met.issuperset(goal.outputs)] or goals
    request = Request(study, space, np.vstack([X, pending]), ahead, taken, preferences)
    in_gaps = fill_gaps([gap for gap in tries if tries[gap] < MOST_TRIES], request, pending, count)
    if len(in_gaps) == count:
        return in_gaps
    # A gap where runs have only failed gets one more at a time, and no criterion's besides.
    rest = replace(request, preferences=[*preferences, *(partial(_outside, gap) for gap in tries if tries[gap])])
    designs = [goal.choose for goal in goals]
    return np.vstack([in_gaps, take_turns(designs, rest.with_pending(in_gaps), count - len(in_gaps))])


def _outside(gap: Gap, X: Matrix) -> Mask:
    return ~gap.holds(X)
