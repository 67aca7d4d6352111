"""What a fit says of the study's future: whether it can stop, and which points come next."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix
from gsa_engine.design.batch import DesignTarget, choose_batch
from gsa_engine.design.stop import RUNS_TO_CALL_CONSTANT, StopDecision, decide, least_runs_to_stop
from gsa_engine.design.turns import Design, Request, take_turns
from gsa_engine.diagnostics import failures
from gsa_engine.fitting.fit import Fit
from gsa_engine.fitting.output_fit import ChoosesRuns, FitFailure

# The stop rule waits for the widest interval, and each output that steers costs time and some 10 MB of look-aheads.
_MOST_STEERING_OUTPUTS = 8


def stop_decision(fit: Fit) -> StopDecision:
    """Whether every target of every target output is known to the study's precision."""
    study, names = fit.study, [output.name for output in fit.study.stop_outputs]
    widths = {name: width for name, width in _half_widths(fit).items() if name in names}
    least = least_runs_to_stop(study, len(fit.shared.space.marginals)) if widths else RUNS_TO_CALL_CONSTANT

    def ready(name: str) -> bool:
        one = fit.outputs[name]
        # A fit with no half-width has nothing to aim at, like an event's parent when only the probability is a target.
        settled = not isinstance(one, FitFailure) or one.status == "constant"
        return settled and len(fit.data[name].ids) >= least

    judged = [name for name in names if name in widths or name not in fit.targets]
    codes = [warning.code for name in judged for warning in fit.warnings[name]]
    return decide(
        study, list(widths.values()), codes, ready=all(map(ready, names)) and fit.shared.distinct_runs >= least
    )


def next_points(fit: Fit, count: int, pending: Matrix, avoid: Matrix) -> Matrix:
    """Up to `count` points by the study's criterion; none if no target output has a surrogate yet.

    `pending` are still being run, and `avoid` must not be run again. All three are (points, inputs).
    """
    study, space, X = fit.study, fit.shared.space, fit.runs.X
    targets = least_certain(fit)
    own = {name: one.choose for name in _half_widths(fit) if isinstance(one := fit.outputs[name], ChoosesRuns)}
    if not (targets or own) or not study.adaptive:
        return X[:0]
    regions = [region for name in (*targets, *own) for region in fit.failing_regions[name]]
    preferences: list[Callable[[Matrix], Mask]] = [partial(failures.likely_to_work, regions)]
    preferences += [spot.fills for spot in fit.shared.blind_spots if spot.fills]
    pending, avoid = (np.reshape(points, (-1, len(space.names))) for points in (pending, avoid))
    # A failed run counts as if it were still out, or the uncertainty that it leaves would draw the next runs to it.
    failed = np.any([~fit.data[name].has_value for name in (*targets, *own)], axis=0)
    ahead, taken = np.vstack([X[failed], pending]), np.vstack([X, pending, avoid])

    def common(request: Request, count: int) -> Matrix:
        return choose_batch(
            study, space, [*targets.values()], count, pending=ahead, taken=taken, preferences=preferences
        )

    designs: list[tuple[Design, list[str]]] = [(common, [*targets])] if targets else []
    designs += [(design, [name]) for name, design in own.items()]
    wanting = [design for design, names in designs if not all(_is_precise(fit, name) for name in names)]
    request = Request(study, space, np.vstack([X, pending]), ahead, taken, preferences)
    return take_turns(wanting or [design for design, _ in designs], request, count)


def _is_precise(fit: Fit, name: str) -> bool:
    """Whether this output alone would let the study stop."""
    codes = [warning.code for warning in fit.warnings[name]]
    aimed = any(output.name == name for output in fit.study.stop_outputs)
    return aimed and decide(fit.study, [fit.targets[name].half_width() or 0], codes, ready=True).reached


def _half_widths(fit: Fit) -> dict[str, float]:
    return {name: width for name, one in fit.targets.items() if (width := one.half_width()) is not None}


def least_certain(fit: Fit, most: int = _MOST_STEERING_OUTPUTS) -> dict[str, DesignTarget]:
    """The target outputs that steer the design, in the study's order: all, or those with the widest intervals."""
    outputs = fit.targets
    targets = {name: target for name, one in outputs.items() if (target := one.design_target())}
    widest = sorted(targets, key=lambda name: -(outputs[name].half_width() or 0))[:most]
    return {name: target for name, target in targets.items() if name in widest}
