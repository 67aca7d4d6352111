"""The next runs for an event: near the threshold where its side is in doubt, and some far out in the inputs' tails."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.criteria import CRITERIA
from gsa_engine.design.stop import least_runs_to_stop
from gsa_engine.design.turns import Request, interleaved
from gsa_engine.events.look_ahead import doubtful_points, event_look_ahead
from gsa_engine.events.sampling import NEGLIGIBLE, EventSample
from gsa_engine.events.tails import Tails

# Heuristics. Of every four runs, so many go to the unexplored tails: while the probability is still vague, and once
# its interval reaches no further than this share of it. A budget that is too small to stop on spares none at first.
_CYCLE, _TAIL_RUNS_AT_FIRST, _TAIL_RUNS_LATER, _SETTLED = 4, 1, 3, 0.1


@dataclass(frozen=True)
class EventDesign:
    sample: EventSample
    aims: Matrix  # (targets, draws)
    spread: float  # the half-width of the posterior's interval for the probability, over the probability
    tails: Tails
    surprising: Matrix  # the runs that came much nearer to the event than the others foretold, the nearest first
    failed: Vector  # the places, among the request's runs so far, of those that gave no value

    def choose(self, request: Request, count: int) -> Matrix:
        """Up to `count` points (points, inputs). A shorter batch is the start of a longer one."""
        space, made = request.space, request.made[:, request.space.varying]
        around = self.tails.around(self.surprising, made, count)
        around = around[_allowed(request, around)] if len(around) else around
        share = _TAIL_RUNS_LATER if len(around) else self._tail_runs(request)
        turns = (request.turn + np.arange(count)) % _CYCLE >= _CYCLE - share
        allowed = _allowed(request, self.tails.points)
        far = self.tails.next_points(np.delete(made, self.failed, axis=0), made[self.failed], int(turns.sum()), allowed)
        far = np.vstack([around, far])[: turns.sum()]
        turns[np.flatnonzero(turns)[len(far) :]] = False
        near = self._near_threshold(request, count - len(far))
        return interleaved([space.with_constants(near), space.with_constants(far)], turns.astype(int))

    def _tail_runs(self, request: Request) -> int:
        study = request.study
        if self.sample.probabilities.max() < NEGLIGIBLE:
            return _CYCLE
        if self.spread <= max(_SETTLED, study.probability_precision or study.precision or 0):
            return _TAIL_RUNS_LATER
        too_few = study.budget is not None and study.budget <= least_runs_to_stop(study, len(request.space.marginals))
        return 0 if too_few else _TAIL_RUNS_AT_FIRST

    def _near_threshold(self, request: Request, count: int) -> Matrix:
        X = self.sample.X
        if not count or self.sample.probabilities.max() < NEGLIGIBLE:
            return X[:0]
        nodes = doubtful_points(self.sample)
        rows = nodes[0][_allowed(request, X[nodes[0]])]
        if not len(rows):
            return X[:0]
        pending = request.pending[:, request.space.varying]
        look_ahead = event_look_ahead(self.sample, self.aims, rows, nodes, pending)
        return np.asarray(X[rows[CRITERIA[request.study.criterion].choose([look_ahead], min(count, len(rows)))]])


def _allowed(request: Request, points: Matrix) -> Mask:
    """The points (of the varying inputs) that are new, and that the preferences leave."""
    allowed = np.ones(len(points), bool)
    if not request.study.stochastic:
        listed = np.vstack([request.taken[:, request.space.varying], points])
        first = np.unique(listed, axis=0, return_index=True)[1] - len(request.taken)
        allowed = np.isin(np.arange(len(points)), first)
    for preference in request.preferences:
        preferred = allowed & preference(points)
        allowed = preferred if preferred.any() else allowed
    return allowed
