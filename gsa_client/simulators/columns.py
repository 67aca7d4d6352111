"""Columns of the text tables that solvers write, a row for each step."""

import csv
import io
from collections.abc import Sequence

from gsa_client.numbers import is_number

Column = str | int  # its name in the header, or its position from 1

_DELIMITERS = ",;\t "
_COMMENT = ("#", "%")
_NO_VALUE = {"", "na", "n/a", "null", "none", "-", "missing"}


def last_cell(text: str, column: str) -> str | None:
    """The column's cell in the last row."""
    lines = [line for line in text.splitlines() if line.strip()]
    while lines and lines[-1].lstrip().startswith(_COMMENT):
        lines.pop()
    _, names, delimiter = _header(lines, column)
    cells = _cells(lines[-1], delimiter)
    if len(cells) != len(names):
        raise ValueError(f"the last row has {len(cells)} cells under {len(names)} column names")
    cell = cells[names.index(column)]
    return (cell.replace(",", ".") if delimiter == ";" else cell) or None


def whole_columns(text: str, wanted: Sequence[Column], optional: str | None = None) -> list[list[str | None]]:
    """Every row's cells in the wanted columns, and then in the `optional` one if the header has it.

    Titles, rules and repeated headers are passed over, and so is a last row that was cut short.
    """
    lines = [line for line in text.splitlines() if line.strip()]
    if named := [column for column in wanted if isinstance(column, str)]:
        header, names, delimiter = _header(lines, named[0])
        lines, width = lines[lines.index(header) + 1 :], len(names)
        wanted = [*wanted, *([optional] if optional in names and optional not in wanted else [])]
    else:
        names, (delimiter, width) = [], _layout(lines)
    places = [_place(column, names, width) for column in wanted]
    lines = [line for line in lines if not line.lstrip().startswith(_COMMENT)]
    columns: list[list[str | None]] = [[] for _ in places]
    for number, line in enumerate(lines, 1):
        cells = _cells(line, delimiter)
        cells = [cell.replace(",", ".") for cell in cells] if delimiter == ";" else cells
        if len(cells) != width:
            if cells and is_number(cells[0]) and number < len(lines):
                raise ValueError(f"the row {line.strip()[:60]!r} has {len(cells)} cells, and the table has {width}")
        elif cells != names and (any(map(is_number, cells)) or _value(cells[places[0]]) is None):
            for column, place in zip(columns, places, strict=True):
                column.append(_value(cells[place]))
    if not columns[0]:
        raise ValueError(f'the column "{wanted[0]}" has no rows')
    return columns


def _value(cell: str) -> str | None:
    """Fortran fills a field with stars when its number does not fit."""
    return None if cell.strip("*").lower() in _NO_VALUE else cell


def _header(lines: list[str], column: str) -> tuple[str, list[str], str]:
    """The line that names the column, its names, and the delimiter."""
    for header in reversed(lines):  # from below, since a title above the header may hold the same word
        for delimiter in _DELIMITERS if column in header else "":
            if column in (names := _cells(header.lstrip("#% "), delimiter)):
                return header, names, delimiter
    raise ValueError(f'there is no column "{column}"')


def _layout(lines: list[str]) -> tuple[str, int]:
    """The delimiter and the width of the first row that is all numbers."""
    for line in lines:
        for delimiter in ";,\t ":
            cells = _cells(line, delimiter) if delimiter in line or delimiter == " " else []
            if cells and all(is_number(cell.replace(",", ".")) for cell in cells):
                return delimiter, len(cells)
    raise ValueError("there is no row of numbers")


def _place(column: Column, names: list[str], width: int) -> int:
    if isinstance(column, int) and column <= width:
        return column - 1
    if isinstance(column, int):
        raise ValueError(f"there is no column {column}; the table has {width}")
    if column not in names:
        raise ValueError(f'there is no column "{column}"')
    return names.index(column)


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    return [cell.strip() for cell in next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))]
