"""Exact indices, for when every point of an all-discrete space has been run."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.inputs.laws import Finite, Law
from gsa_engine.methods.base import Moments, Sample, Surrogate
from gsa_engine.parts import Part, Shares


def _cells(laws: Sequence[Law], X: Matrix) -> tuple[Vector, ...]:
    return tuple(np.searchsorted(law.rule[0][:-1], x) for law, x in zip(laws, X.T, strict=True))


def census(sample: Sample) -> "Census | None":
    """The table of results, if the runs fill it and no repeat disagrees."""
    shape = [law.size if isinstance(law, Finite) else math.inf for law in sample.laws]
    if sample.stochastic or sum(map(math.log, shape)) > math.log(len(sample.y) + 0.5):
        return None
    cells, table = _cells(sample.laws, sample.X), np.full([int(size) for size in shape], np.nan)
    table[cells] = sample.y
    on_nodes = all(
        np.array_equal(law.rule[0][at], x) for law, at, x in zip(sample.laws, cells, sample.X.T, strict=True)
    )
    whole = on_nodes and not np.isnan(table).any() and np.array_equal(table[cells], sample.y)
    return Census(sample.laws, table, len(sample.y)) if whole else None


@dataclass(frozen=True)
class Census(Surrogate):
    laws: tuple[Law, ...]
    table: Matrix  # one axis for each input
    runs: int

    def _averaged(self, table: Matrix, keeping: Sequence[int] = ()) -> Matrix:
        for axis in reversed(range(len(self.laws))):
            if axis not in keeping:
                table = np.expand_dims(np.tensordot(table, self.laws[axis].rule[1], (axis, 0)), axis)
        return table

    def _closed(self, inputs: Sequence[int]) -> float:
        effect = self._averaged(self.table, inputs) - self._averaged(self.table)
        return float(self._averaged(np.broadcast_to(effect**2, self.table.shape)).item())

    def _variance(self, part: Part) -> float:
        if part.kind == "closed":
            return self._closed(part.inputs)
        if part.kind == "total":
            return self.moments().variance - self._closed([i for i in range(len(self.laws)) if i not in part.inputs])
        size = len(part.inputs)
        subsets = (subset for k in range(1, size + 1) for subset in itertools.combinations(part.inputs, k))
        return float(sum((-1) ** (size - len(subset)) * self._closed(subset) for subset in subsets))

    def shares(self, parts: Sequence[Part]) -> Shares:
        exact = np.array([self._variance(part) for part in parts]) / self.moments().variance
        return Shares.spread(exact, 0 * exact, 0 * exact)

    def moments(self) -> Moments:
        return Moments(self._averaged(self.table).item(), self._closed(range(len(self.laws))), 0.0)

    def mean_at(self, X: Matrix) -> Vector:
        return np.asarray(self.table[_cells(self.laws, X)])

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        return self.mean_at(X), np.zeros(len(X))

    def left_out(self) -> Vector:
        return np.zeros(self.runs)

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector]:
        means = self._averaged(self.table, [column]).ravel()
        return np.interp(x, self.laws[column].rule[0], means), np.zeros(len(x))
