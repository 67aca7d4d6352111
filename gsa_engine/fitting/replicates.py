"""Many replicates reach a method as a few means at each point, so that a table costs what its distinct points cost."""

from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.observations import Observations

_FEW_RUNS = 512  # so many cost little, and are given as they are
_FEW_REPLICATED = 128  # the same, where no run stands alone at its point, so that all batches are about one size
_MEANS_PER_POINT = 2  # on average; the difference between two tells a method what is noise


@dataclass(frozen=True)
class Batches:
    """The runs in batches of about one size, each at one point. A batch may be a single run."""

    runs: Observations
    of_run: Vector  # each run's batch; they are numbered in the order of their first runs
    first: Vector  # each batch's first run

    @staticmethod
    def of(runs: Observations) -> "Batches":
        places = np.arange(len(runs.y))
        if not runs.stochastic or len(places) <= _FEW_REPLICATED:
            return Batches(runs, places, places)
        _, point, counts = np.unique(runs.X, axis=0, return_inverse=True, return_counts=True)
        most = max(_FEW_RUNS if counts.min() == 1 else _FEW_REPLICATED, _MEANS_PER_POINT * len(counts))
        size = next(size for size in range(1, counts.max() + 1) if np.sum(-(-counts // size)) <= most)
        rank = np.argsort(np.argsort(point, kind="stable")) - (np.cumsum(counts) - counts)[point]
        keys = point * counts.max() + rank % -(-counts // size)[point]
        _, first, batch = np.unique(keys, return_index=True, return_inverse=True)
        return Batches(runs, np.argsort(np.argsort(first))[batch], np.sort(first))

    @property
    def means(self) -> Observations:
        if len(self.first) == len(self.of_run):
            return self.runs
        return replace(self.runs.rows(self.first), y=np.bincount(self.of_run, self.runs.y) / np.bincount(self.of_run))

    @property
    def variance_within(self) -> float:
        """What the means leave out of a run's squared error."""
        return float(np.mean((self.runs.y - self.means.y[self.of_run]) ** 2))

    def left_out(self, of_means: Vector) -> Vector:
        """Each run's residual, from those of the means."""
        return np.asarray(self.runs.y - self.means.y[self.of_run] + of_means[self.of_run])
