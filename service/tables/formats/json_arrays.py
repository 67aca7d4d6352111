"""JSON of columns or of arrays: a list for each column, `X` and `Y`, a list of rows, and pandas' layouts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.tables.errors import TableError, check_size, quoted
from service.tables.formats.array import SEPARATOR, Allowance, Array, check_depth
from service.tables.formats.arrays import role_named, table_of
from service.tables.formats.json_values import cell
from service.tables.formats.text import storable
from service.tables.grid import Grid
from service.tables.table import Table


def from_document(document: Any) -> Grid | Table | None:
    """The table in a JSON document; None if it holds an object for each run, or is one run itself."""
    if isinstance(document, list):
        return None if not document or isinstance(document[0], dict) else from_rows(document, "item")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):  # pandas' "split"
        names = document["columns"]
        rows = from_rows(document["data"], "item")
        if any(len(row) != len(names) for row in rows.rows):
            raise TableError(
                f'A row of "data" does not have a cell for each of the {len(names)} "columns". Give it one.'
            )
        numbered = names == list(range(len(names)))
        return rows if numbered else Grid(rows.rows, rows.lines, "item", header=tuple(str(cell(it)) for it in names))
    members = list(_members(document, "", 0))
    lists = [(path, value) for path, value in members if isinstance(value, list)]
    matrices = any(value and isinstance(value[0], list) for _, value in lists)
    declared = sum(role_named(path) is not None for path, _ in lists) > 1
    if not lists or (2 * len(lists) <= len(members) and not (matrices or declared)):
        return None
    allowance = Allowance()
    return table_of([Array(path, _values(path, value, allowance)) for path, value in members])


def from_rows(rows: list[Any], row_word: str) -> Grid:
    """A list of cells for each run, perhaps under a list of names; or one number for each."""
    cells = [tuple(map(cell, row)) if isinstance(row, list) else (cell(row),) for row in rows]
    check_size(len(cells) - 1, max(map(len, cells), default=0))
    for at, row in enumerate(rows, 1):
        if isinstance(row, dict) or (isinstance(row, list) and (not row or list in set(map(type, row)))):
            raise TableError(f"{row_word} {at}: a run must be a flat list of cells, such as [1.5, 2, 7].")
    filled = [tuple("NaN" if it == "" else it for it in row) if set(row) == {""} else row for row in cells]
    return Grid(filled, list(range(1, len(cells) + 1)), row_word)


def _members(document: dict[str, Any], path: str, depth: int) -> Iterator[tuple[str, Any]]:
    check_depth(depth)
    indexes = [list(value) for value in document.values() if _is_indexed(value)]
    index = list(dict.fromkeys(key for keys in indexes for key in keys))
    check_size(len(index), len(indexes))
    for key, value in document.items():
        name = f"{path}{SEPARATOR}{storable(key)}" if path else storable(key)
        if _is_indexed(value):
            yield name, [value.get(row) for row in index]
        elif isinstance(value, dict):
            yield from _members(value, name, depth + 1)
        else:
            yield name, value


def _is_indexed(value: Any) -> bool:
    """Whether it is a column as pandas writes one by default: {"0": 1.5, "1": 2.5}."""
    return isinstance(value, dict) and len(value) > 1 and all(map(str.isdecimal, value))


def _values(path: str, value: Any, allowance: Allowance) -> Any:
    if not isinstance(value, list) or any(isinstance(item, dict) for item in value):
        return np.empty(())
    widths = {len(item) if isinstance(item, list) else None for item in value if item is not None}
    if widths <= {None}:
        allowance.admit([len(value)], 8)
        return np.array(list(map(cell, value)), object)
    name = quoted(path.replace(SEPARATOR, "/"))
    if len(widths) > 1:
        raise TableError(f"The rows of {name} differ in length. Give each the same cells, with null for no value.")
    width = widths.pop() or 0
    allowance.admit([len(value), width], 8)
    if any(isinstance(item, list | dict) for row in value for item in row or ()):
        raise TableError(f"{name} is nested more than two levels deep. Give it a flat list for each run.")
    return np.array([list(map(cell, row or [None] * width)) for row in value], object)
