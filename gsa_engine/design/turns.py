"""A batch that several designs share, by taking turns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector, first_occurrences
from gsa_engine.inputs import Space
from gsa_engine.spec import Study


@dataclass(frozen=True)
class Request:
    """What a design must know beside its posterior. All the points are (points, inputs)."""

    study: Study
    space: Space
    made: Matrix  # the runs so far, and those still out
    pending: Matrix  # to be treated as run, though they have no result
    taken: Matrix  # not to be run again
    preferences: Sequence[Callable[[Matrix], Mask]]  # of the varying inputs; each holds unless it would leave no point
    turn: int = 0  # how many turns this design has had

    def new(self, points: Matrix) -> Mask:
        """Which points (points, varying inputs) may be run: each once, unless the simulator is random."""
        if self.study.stochastic:
            return np.ones(len(points), bool)
        return untaken(points, self.taken[:, self.space.varying])

    def with_pending(self, points: Matrix) -> "Request":
        """Once these points (points, inputs) have gone out."""
        made, pending, taken = (np.vstack([earlier, points]) for earlier in (self.made, self.pending, self.taken))
        return replace(self, made=made, pending=pending, taken=taken)

    def preferred(self, points: Matrix, allowed: Mask) -> Mask:
        """Those of the allowed points (points, varying inputs) that the preferences leave."""
        for preference in self.preferences:
            narrowed = allowed & preference(points)
            allowed = narrowed if narrowed.any() else allowed
        return allowed


# Up to so many next points (points, inputs). A shorter batch is the start of a longer one.
Design = Callable[[Request, int], Matrix]


def untaken(points: Matrix, taken: Matrix) -> Mask:
    """The points that are not among those taken, each where it first stands."""
    first = first_occurrences(np.vstack([taken, points]))
    return np.isin(np.arange(len(points)), first - len(taken))


def take_turns(designs: Sequence[Design], request: Request, count: int) -> Matrix:
    """Up to `count` points. Whose turn it is follows from a run's number, so that single asks take turns too."""
    rounds, turns = np.divmod(len(request.made) + np.arange(count), len(designs))
    batches = [
        design(replace(request, turn=int(rounds[own][0])), int(own.sum())) if own.any() else request.made[:0]
        for design, own in zip(designs, turns == np.arange(len(designs))[:, None], strict=True)
    ]
    batch = interleaved(batches, turns)
    if request.study.stochastic:
        return batch
    return np.asarray(batch[first_occurrences(batch)])


def interleaved(batches: Sequence[Matrix], turns: Vector) -> Matrix:
    """The next point of the batch that each turn names, while that batch has one."""
    places = np.concatenate([np.flatnonzero(turns == k)[: len(batch)] for k, batch in enumerate(batches)])
    return np.asarray(np.vstack(batches)[np.argsort(places)])
