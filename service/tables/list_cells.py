"""A curve in one cell, as a JSON list. `runs.csv` and batch files hold curves so."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.outputs import Curve
from service.tables import numbers
from service.tables.curve_cells import TableAxis, curve_cells
from service.tables.errors import MAX_BYTES, MAX_CURVES_BYTES, Faults, check_size, quoted
from service.tables.grid import Cell
from service.tables.names import tidy
from service.tables.table import Column, Table, text_of

_SPREADSHEET_CHARACTERS = 32_767
_EXPORT = re.compile(rb"(?:\xef\xbb\xbf)?id(?: \(run\))*,state(?: \(run\))*,")


def curves_in(
    table: Table, column: Column, curve: Curve, failure_values: Sequence[str], faults: Faults
) -> tuple[Vector | None, ...]:
    """Each row's curve (points,), with NaN where it has no value; None if it has none at all."""
    words, codes = {tidy(word).casefold() for word in failure_values}, list(numbers.among(failure_values))
    found: list[Vector | None] = [None] * len(column.cells)
    for at, (line, cell) in enumerate(zip(table.lines, column.cells, strict=True)):
        if not is_list(cell) and (numbers.has_no_value(cell) or text_of(cell).casefold() in words):
            continue
        try:
            values = curve.read(_parsed(cell))
        except ValueError as error:
            faults.add(line, column.name, str(error))
            continue
        values[np.isin(values, codes)] = np.nan
        found[at] = None if np.isnan(values).all() else values
    return tuple(found)


def as_curves(table: Table, column: Column) -> Column:
    """A column of lists as one of curves, where no study tells their axis. The longest list sets it."""
    faults, lists = Faults(), []
    for line, cell in zip(table.lines, column.cells, strict=True):
        try:
            lists.append(np.array([] if numbers.has_no_value(cell) else _parsed(cell), float))
        except (ValueError, TypeError, OverflowError):
            lists.append(np.empty((0, 0)))
        if lists[-1].ndim != 1:
            faults.add(
                line, column.name, f"{quoted(str(cell)[:80])} is no list of numbers. Write one such as [1.5, 2]."
            )
    table.refuse(faults)
    longest = max(map(len, lists))
    check_size(0, 0, len(lists) * longest)
    values = np.full((len(lists), longest), np.nan)
    for row, own in zip(values, lists, strict=True):
        row[: len(own)] = np.where(np.isfinite(own), own, np.nan)
    return replace(column, cells=curve_cells(None, values), axis=TableAxis(numbered=True))


def most_bytes(data: bytes) -> int:
    """The limit for this file. A number in a list takes far less memory than one in a cell of its own."""
    return MAX_CURVES_BYTES if _EXPORT.match(data) and b',"[' in data else MAX_BYTES


def is_list(cell: Cell) -> bool:
    """Whether the cell begins as a list does."""
    return isinstance(cell, str) and cell[:20].lstrip().startswith("[")


def _parsed(cell: Cell) -> object:
    if not is_list(cell):
        raise ValueError(f"{quoted(cell)} is not a curve. Write its values in one cell as a list, such as [1.5, 2].")
    try:
        return json.loads(str(cell))
    except (ValueError, RecursionError):
        if _SPREADSHEET_CHARACTERS - 10 <= len(str(cell)) <= _SPREADSHEET_CHARACTERS:
            cause = f"the list is cut short, as a spreadsheet cuts a cell at {_SPREADSHEET_CHARACTERS:,} characters."
            raise ValueError(f"{cause} Use the file as it was exported.") from None
        cure = "Write numbers between commas, with null where there is no value."
        raise ValueError(f"{quoted(str(cell)[:80])} is not a JSON list. {cure}") from None
