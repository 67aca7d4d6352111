"""A batch of next points, each chosen as if those before it had been run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.criteria import CRITERIA
from gsa_engine.design.plan import every_point
from gsa_engine.inputs import Space
from gsa_engine.posterior import LookAhead, Surrogate, VarianceComponent
from gsa_engine.spec import Study

_ROUND = 32  # points chosen from one set of candidates
_MOST_PENDING = 1500


@dataclass(frozen=True)
class Aim:
    """One target output's posterior, and the indices wanted of it."""

    surrogate: Surrogate
    components: Sequence[VarianceComponent]


def choose_batch(
    study: Study,
    space: Space,
    aims: Sequence[Aim],
    count: int,
    *,
    pending: Matrix,
    taken: Matrix,
    preferences: Sequence[Callable[[Matrix], Mask]] = (),
) -> Matrix:
    """Up to `count` points that are not among `taken`. A shorter batch is the start of a longer one.

    Each preference, in turn, narrows the candidates, unless it would leave none.
    """
    batch = np.empty((0, len(space.names)))
    while len(batch) < count:
        candidates = _candidates(study, space, np.vstack([taken, batch]))
        for preference in preferences:
            liked = preference(candidates[:, space.varying])
            candidates = candidates[liked] if liked.any() else candidates
        if not len(candidates):
            break
        ahead = np.vstack([pending, batch])[-_MOST_PENDING:, space.varying]
        look_aheads = [
            one
            for aim in aims
            for one in aim.surrogate.look_aheads(aim.components, candidates[:, space.varying], ahead)
        ]
        wanted = min(count - len(batch), _ROUND, max(len(candidates) // 4, 1))
        batch = np.vstack([batch, candidates[best_in_turn(CRITERIA[study.criterion], look_aheads, wanted)]])
    return batch


def best_in_turn(
    criterion: Callable[[Sequence[LookAhead]], Vector], look_aheads: Sequence[LookAhead], count: int
) -> list[int]:
    chosen: list[int] = []
    for _ in range(count):
        if chosen:
            look_aheads = [look_ahead.after(chosen[-1]) for look_ahead in look_aheads]
        # Where nothing is in doubt all scores are 0, and the candidates' own order fills the space.
        scores = np.nan_to_num(criterion(look_aheads))
        scores[chosen] = -np.inf
        chosen.append(int(np.argmax(scores)))
    return chosen


def _candidates(study: Study, space: Space, taken: Matrix) -> Matrix:
    count = 1024 if len(taken) < 256 else 384  # with many runs, a candidate costs more to judge and matters less
    levels = sobol_points(len(space.marginals), count, study.seed, 1, len(taken))
    points = space.from_unit_cube(levels)
    if space.size is None or study.stochastic:  # a fresh scrambling meets no earlier point
        return points
    everything = every_point(space)
    listed = np.vstack([taken, points] if everything is None else [taken, points, everything])
    first = np.sort(np.unique(listed, axis=0, return_index=True)[1])
    return np.asarray(listed[first[first >= len(taken)][:count]])
