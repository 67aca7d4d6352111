"""From the points that a table gives a curve to a study's axis."""

import statistics
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.outputs import Curve
from service.names import few
from service.tables import numbers
from service.tables.curve_cells import CurveCell, Points, TableAxis
from service.tables.errors import TableError, check_size, quoted
from service.tables.names import NameIndex, folded
from service.tables.table import Column, Table, text_of

_OWN_STEPS = 1.2  # a heuristic: with so many times the points of the longest run, the runs have their own steps
_ROUNDED = 0.01  # of a step: a point that was written with few digits is still the axis's
_MOST_LISTED = 12  # evenly spaced points that a drafted axis lists one by one


def drafted_axis(column: Column) -> dict[str, Any]:
    """The axis that a curve's column suggests, as a study file has it."""
    assert column.axis is not None
    points, counts = _all_points(column), [len(cell.points) for cell in _cells(column)]
    axis: dict[str, Any] = {"name": column.axis.name or "point"} | ({"unit": it} if (it := column.axis.unit) else {})
    if isinstance(points[0], str):
        return axis | {"values": list(points)}
    even = {"start": points[0], "stop": points[-1], "count": len(points)}
    if len(points) > _OWN_STEPS * max(counts):
        return axis | even | {"count": max(statistics.median_high(counts), 2)}
    spaced = np.linspace(points[0], points[-1], len(points))
    is_even = len(points) > _MOST_LISTED and np.abs(spaced - points).max() < 1e-9 * (spaced[1] - spaced[0])
    return axis | (even if is_even else {"values": list(points)})


def on_axis(table: Table, column: Column, curve: Curve, failure_values: Sequence[str]) -> tuple[Vector | None, ...]:
    """Each row's curve on the study's axis (points,), with NaN where it has no value; None if it has none at all."""
    check_size(0, 0, len(column.cells) * len(curve.axis))
    moved, codes = _mover(table, column, curve), list(numbers.among(failure_values))
    curves = (moved(it.points, np.where(np.isin(it.values, codes), np.nan, it.values)) for it in _cells(column))
    return tuple(None if np.isnan(values).all() else values for values in curves)


def _cells(column: Column) -> list[CurveCell]:
    return [cell if isinstance(cell, CurveCell) else CurveCell((), np.empty(0)) for cell in column.cells]


def _all_points(column: Column) -> Any:
    shared = {id(cell.points): cell.points for cell in _cells(column)}
    points = list(dict.fromkeys(point for own in shared.values() for point in own))
    return list(map(text_of, points)) if any(isinstance(point, str) for point in points) else sorted(points)


def _mover(table: Table, column: Column, curve: Curve) -> Callable[[Points, Vector], Vector]:
    """How one run's points and values become values on the axis: by place, in order, or by interpolation."""
    own, axis, points = column.axis or TableAxis(), curve.axis, _all_points(column)
    of = f"The curve {quoted(curve.name)}"
    if own.unit and axis.unit and folded(own.unit) != folded(axis.unit):
        raise TableError(
            f"{of} has its axis in {quoted(own.unit)}, and the study in {quoted(axis.unit)}. Use one unit."
        )
    places = dict(zip(points, [-1] * len(points) if own.numbered else _places(points, curve), strict=True))
    found = sum(place >= 0 for place in places.values())
    same_quantity = folded(own.name or "") == folded(axis.name)
    counted = points in ([*range(len(axis))], [*range(1, len(axis) + 1)]) and not same_quantity
    if counted and found < len(points):
        table.notes.extend(
            [] if own.numbered else [f"{of} has its points numbered; they are taken in the axis's order."]
        )
        places = {point: place for place, point in enumerate(points)}
    elif own.from_rows and found < len(points) and not (axis.labelled or isinstance(points[0], str)):
        if points[-1] < axis.positions.min() or points[0] > axis.positions.max():
            raise _mismatch(of, points, curve)
        table.notes.append(f"{of} was interpolated onto the axis's {len(axis):,} points, within each run's own range.")
        return lambda at, y: np.interp(axis.positions, np.array(at), y, left=np.nan, right=np.nan)
    elif found < min(len(points), len(axis)):
        raise _mismatch(of, points, curve)
    elif len(points) != len(axis):
        table.notes.append(
            f"{of} has {len(points):,} points in the table. {found:,} are among the axis's {len(axis):,}."
        )
    places_of = cache(lambda at: np.array([places.get(it, places.get(text_of(it))) for it in at], int))

    def moved(at: Points, y: Vector) -> Vector:
        values = np.full(len(axis) + 1, np.nan)  # the last takes what is not on the axis
        values[places_of(at)] = y
        return values[:-1]

    return moved


def _places(points: Any, curve: Curve) -> list[int]:
    """Each point's place on the study's axis, or −1. No place is given twice."""
    axis = curve.axis
    if axis.labelled or isinstance(points[0], str):
        labels = NameIndex([text_of(point) for point in axis.points])
        places = [found[0] if len(found := labels.find(text_of(point))) == 1 else -1 for point in points]
        return places if len(set(places) - {-1}) == sum(place >= 0 for place in places) else [-1] * len(points)
    given, wanted = np.array(points), axis.positions
    nearest = np.rint(np.interp(wanted, given, np.arange(len(given)))).astype(int)
    steps = np.abs(np.diff(wanted))
    close = np.abs(given[nearest] - wanted) <= _ROUNDED * np.minimum(np.r_[steps, np.inf], np.r_[np.inf, steps])
    own = np.full(len(given), -1)
    own[nearest[close]] = np.flatnonzero(close)
    return list(own.tolist())


def _mismatch(of: str, points: Any, curve: Curve) -> TableError:
    theirs, ours = (few([text_of(point)[:30] for point in some], 4) for some in (points, curve.axis.points))
    return TableError(
        f"{of} has {len(points):,} points in the table ({theirs}), and {len(curve.axis):,} on the study's axis "
        f"{quoted(curve.axis.name)} ({ours}). Make them agree."
    )
