"""A batch of next points, each chosen as if those before it had been run."""

from collections.abc import Callable

import numpy as np

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.sequences import sobol_points
from gsa_engine.criteria import CRITERIA
from gsa_engine.design.plan import every_point
from gsa_engine.design.turns import Request, untaken
from gsa_engine.inputs import Space
from gsa_engine.posterior import LookAhead
from gsa_engine.spec import Study

# The look-ahead posteriors, given the candidates and the points still out (both of the varying inputs).
DesignTarget = Callable[[Matrix, Matrix], list[LookAhead]]

# These bound the time from a result to the next point.
_POINTS_PER_ROUND = 32  # chosen from one set of candidates
_MOST_PENDING = 1500  # of the points still out, the latest that are allowed for
# With many runs, a candidate costs more to judge and matters less.
_CANDIDATES, _CANDIDATES_LATER, _MANY_RUNS = 1024, 384, 256
_CANDIDATES_PER_POINT = 4  # at least, or the last points of a round would be no choice at all


def choose_batch(request: Request, target: DesignTarget, count: int) -> Matrix:
    """Up to `count` points (points, inputs). A shorter batch is the start of a longer one."""
    study, space = request.study, request.space
    batch = np.empty((0, len(space.names)))
    while len(batch) < count:
        candidates = _candidates(study, space, np.vstack([request.taken, batch]))
        candidates = candidates[request.preferred(candidates[:, space.varying], np.ones(len(candidates), bool))]
        ahead = np.vstack([request.pending, batch])[-_MOST_PENDING:, space.varying]
        if not len(candidates) or not (look_aheads := target(candidates[:, space.varying], ahead)):
            break
        wanted = min(count - len(batch), _POINTS_PER_ROUND, max(len(candidates) // _CANDIDATES_PER_POINT, 1))
        batch = np.vstack([batch, candidates[CRITERIA[study.criterion].choose(look_aheads, wanted)]])
    return batch


def _candidates(study: Study, space: Space, taken: Matrix) -> Matrix:
    count = _CANDIDATES if len(taken) < _MANY_RUNS else _CANDIDATES_LATER
    points = space.from_unit_cube(sobol_points(len(space.marginals), count, study.seed, 1, len(taken)))
    if space.size is None or study.stochastic:  # a fresh scrambling meets no earlier point
        return points
    everything = every_point(space)
    listed = points if everything is None else np.vstack([points, everything])
    return np.asarray(listed[untaken(listed, taken)][:count])
