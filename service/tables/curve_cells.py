"""A curve that was gathered from many cells of a table, and now stands in one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gsa_engine.core.arrays import Vector
from service.tables.grid import Cell

Points = tuple[float, ...] | tuple[str, ...]  # on the axis: rising numbers, or labels


@dataclass(frozen=True)
class TableAxis:
    """What a table says of a curve's axis. Its points are in the cells, since the runs may differ in them."""

    name: str | None = None
    unit: str | None = None
    from_rows: bool = False  # of a long table, whose solver may have chosen its own steps
    numbered: bool = False  # the table gives no points, so they are counted from 1


class CurveCell(str):
    """One run's curve. It is text to all that does not know curves, so it passes through a join like any other cell."""

    points: Points
    values: Vector  # (points,), with NaN for no value

    def __new__(cls, points: Points, values: Vector) -> Self:
        cell = super().__new__(cls, "" if np.isnan(values).all() else f"a curve of {len(points)} points")
        cell.points, cell.values = points, values
        return cell


def curve_cells(marks: Sequence[Cell] | None, values: Vector) -> tuple[CurveCell, ...]:
    """A cell for each row of `values` (runs, points). `marks` are the columns' places on the axis, in any order."""
    if marks is not None and isinstance(marks[0], str):
        labels = tuple(map(str, marks))
        return tuple(CurveCell(labels, row) for row in values)
    positions = np.arange(1.0, values.shape[1] + 1) if marks is None else np.array(marks, float)
    order = np.argsort(positions)
    points = tuple(positions[order].tolist())
    return tuple(CurveCell(points, row) for row in values[:, order])
