"""Where in a grid the header, the units and the runs stand."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, pairwise

from service.tables.errors import TableError, check_size, quoted, rows_at
from service.tables.grid import HEAD_ROWS, Cell, Grid, Row, blocks, filled_width, is_blank
from service.tables.names import NameIndex, folded, tidy
from service.tables.numbers import has_no_value, is_number, number
from service.tables.table import Column, Table, text_of

_COMMENT = re.compile(r"\s*(#(?!#*\s*$)|%|!|//)")
_SUMMARY = re.compile(
    r"(grand)?total|sum|mean|average|avg|median|min(imum)?|max(imum)?|st(an)?d(ard)?\.?(d?ev\w*)?|count"
)
_UNITS = re.compile(r"\[.*\]|\(.*\)|[-1%]|.*[/°²³^].*|[kcmµMG]?(m|g|s|Pa|W|J|N|Hz|V)|K|deg\w*|rad|bar")
_NUMBER_START = re.compile(r"[-+.]*\d\S*$")
_PANDAS_INDEX = re.compile(r"Unnamed: \d+")


def lay_out(grid: Grid, expected: Sequence[str], decimal: str | None) -> Table:
    """The grid as named columns. `expected` holds names or patterns that the header is likely to have."""
    if not grid.rows:
        raise TableError("The table is empty. It needs a row of column names, and a row for each run.")
    notes = list(grid.notes)
    units: Row = ()
    if grid.header is not None:
        names, rows, lines = list(grid.header), grid.rows, grid.lines
    else:
        numeric = _numeric_columns(grid.rows[:HEAD_ROWS])
        top = _header_row(grid, numeric, expected)
        if top:
            notes.append(f"The column names are in {grid.row_word} {grid.lines[top]}; what stands above was skipped.")
        names = _names(grid.rows[top], expected)
        start = top + 1
        while start < min(len(grid.rows), top + 3) and _is_units_row(grid.rows, start, numeric):
            units = grid.rows[start]
            notes.append(f"{grid.row_word.title()} {grid.lines[start]} was read as units, not as a run.")
            start += 1
        rows, lines = _runs_only(grid, top, start, numeric, notes)
        if not rows:
            raise TableError(f"The table has column names in {grid.row_word} {grid.lines[top]}, but no runs below.")
        if _has_row_names(names, rows):
            names.insert(0, "")
        rows = _rectangular(rows, lines, names, numeric, grid.row_word)
    check_size(len(rows), filled_width(tuple(names)))
    columns = []
    pieces = zip(*(tuple(zip(*block, strict=True)) for block in blocks(rows)), strict=True)
    for at, (name, piece) in enumerate(zip(names, pieces, strict=True)):
        cells = tuple(chain.from_iterable(piece))
        if name or not all(map(is_blank, cells)):
            unit = text_of(units[at]).strip("[]() ") if at < len(units) else None
            columns.append(
                Column(name or f"column {at + 1}", bool(name), None if unit in ("", "-", "1") else unit, cells)
            )
    _refuse_duplicates(columns)
    return Table(columns, lines, grid.row_word, grid.separator, decimal, notes)


def _numeric_columns(head: list[Row]) -> set[int]:
    """The columns in which numbers prevail, judged below where a title or header could stand."""
    votes: Counter[int] = Counter()
    seen = set()
    for row in head[len(head) // 2 :][-30:]:
        for at, cell in enumerate(row):
            if is_number(cell):
                votes[at] += 1
                seen.add(at)
            elif not has_no_value(cell):
                votes[at] -= 1
    return {at for at in seen if votes[at] >= 0}


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and _COMMENT.match(row[0]) is not None and not has_no_value(row[0])


def _is_run(row: Row, numeric: set[int]) -> bool:
    return 2 * sum(is_number(row[at]) for at in numeric if at < len(row)) > len(numeric)


def _header_row(grid: Grid, numeric: set[int], expected: Sequence[str]) -> int:
    head = grid.rows[:HEAD_ROWS]
    first_run = next((at for at, row in enumerate(head) if _is_run(row, numeric) and not _is_comment(row)), len(head))

    def matches(row: Row) -> int:
        names = NameIndex(_names(row, expected), units=True)
        return sum(bool(names.select(name)) for name in expected)

    def merit(at: int) -> tuple[int, ...]:
        cells = [text_of(cell) for cell in head[at]]
        found = matches(head[at])
        complete = all(column < len(cells) and cells[column] for column in numeric - {0})
        like_units = 2 * sum(bool(_UNITS.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))
        wordy = not any(has_no_value(cell) or is_number(cell) for cell in cells if cell)
        filled, exact = sum(map(bool, cells)) if found else 0, len(set(cells) & set(expected))
        return found, complete, wordy and not like_units, filled, exact, at

    above = [at for at in range(first_run) if sum(not is_blank(cell) for cell in head[at]) > 1]
    if above:
        return max(above, key=merit)
    if first_run < len(head) and expected and matches(head[first_run]) == len(expected):
        return first_run  # columns named by numbers
    if max(map(filled_width, head)) < 2:
        raise TableError("The table has one column only. Put commas, semicolons, tabs or spaces between the cells.")
    if len(grid.rows) == 1 and grid.sheet is None:
        raise TableError("The table is one line. It needs column names and runs; with curl, use --data-binary, not -d.")
    line = grid.lines[min(first_run, len(head) - 1)]
    raise TableError(f"{grid.row_word} {line}: the runs start with no header. Add a row of column names above them.")


def _names(row: Row, expected: Sequence[str]) -> list[str]:
    names = [text_of(cell) for cell in row]
    if names[0] not in expected:
        names[0] = tidy(names[0].lstrip("#%"))  # NumPy and Dakota write the header as a comment
    return ["" if _PANDAS_INDEX.fullmatch(name) else name for name in names]


def _is_units_row(rows: list[Row], at: int, numeric: set[int]) -> bool:
    """Whether the row holds words where the runs hold numbers, and nothing that a run would."""
    cells = [(column, text) for column, cell in enumerate(rows[at]) if (text := text_of(cell))]
    over_numbers = [text for column, text in cells if column in numeric and text != "1"]
    if not over_numbers or _is_comment(rows[at]) or any(is_number(text) for _, text in cells if text != "1"):
        return False
    if any(has_no_value(text) and text.strip("-–") for text in over_numbers) or _is_run(rows[at], numeric):
        return False
    # 1 is the unit of a pure number, but beside a word such as "crashed" it is an input's value.
    if any(text == "1" for _, text in cells) and not any(_UNITS.fullmatch(it) for it in over_numbers if it != "-"):
        return False
    below = rows[at + 1 : at + HEAD_ROWS]
    labels = [(column, text) for column, text in cells if column not in numeric]
    return not any(text_of(row[column]) == text for column, text in labels for row in below if column < len(row))


def _runs_only(grid: Grid, top: int, start: int, numeric: set[int], notes: list[str]) -> tuple[list[Row], list[int]]:
    """The rows from `start` on, without comments, repeats of the header, and totals at the foot."""
    end = len(grid.rows)
    while end > start + 1 and _is_footer(grid.rows, start, end - 1, numeric):
        end -= 1
    rows, lines = [], []
    skipped: dict[str, list[int]] = {"a total or closing remark": grid.lines[end:], "a comment": [], "a header": []}
    header = grid.rows[top]
    for row, line in zip(grid.rows[start:end], grid.lines[start:end], strict=True):
        if row == header:
            skipped["a header"].append(line)
        elif _is_comment(row) and (0 in numeric or not any(is_number(cell) for cell in row[1:])):
            skipped["a comment"].append(line)
        else:
            rows.append(row)
            lines.append(line)
    notes.extend(f"Skipped as {what}: {rows_at(grid.row_word, at)}." for what, at in skipped.items() if at)
    return rows, lines


def _is_footer(rows: list[Row], start: int, at: int, numeric: set[int]) -> bool:
    filled = [(column, cell) for column, cell in enumerate(rows[at]) if not is_blank(cell)]
    column, first = filled[0]
    if at < len(rows) - 12 or _NUMBER_START.match(text_of(first)) or is_number(first) or has_no_value(first):
        return False
    if len(filled) > 1 and not _SUMMARY.fullmatch(folded(str(first)).rstrip(":")):
        return False
    if column in numeric:
        return True
    return not any(row[column : column + 1] == (first,) for row in rows[start:at])  # else it is an input's label


def _has_row_names(names: list[str], rows: list[Row]) -> bool:
    """R and pandas print a counter before each row, and no name above it."""
    if len(rows) < 2 or any(len(row) != len(names) + 1 for row in rows) or all(is_blank(row[-1]) for row in rows):
        return False
    counter = [number(row[0], ".") for row in rows]
    return all(a is not None and b == a + 1 for a, b in pairwise(counter))


def _rectangular(rows: list[Row], lines: list[int], names: list[str], numeric: set[int], row_word: str) -> list[Row]:
    """Rows as long as the header. A row that has lost or gained a cell would shift its values, so it is refused."""
    width = len(names)
    named = filled_width(tuple(names))
    # Only remarks may be left off a row's end.
    needed = max((at + 1 for at in numeric if at < named), default=named)
    even = []
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            if len(row) < needed:
                raise TableError(
                    f"{row_word} {line}, column {quoted(names[len(row)])}: the row ends after {len(row)} of {named} "
                    "cells. Give it a cell for each column (NaN where a run failed), or remove it."
                )
            if filled_width(row) > width:
                raise TableError(
                    f"{row_word} {line}, column {width + 1}: the row has {filled_width(row)} cells and the header "
                    f"{width}. Put quotes around any cell that holds the separator, or name the extra column."
                )
            padding: tuple[Cell, ...] = ("",) * (width - len(row))
            row = row[:width] + padding
        even.append(row)
    return even


def _refuse_duplicates(columns: list[Column]) -> None:
    counts = Counter(column.name for column in columns)
    for name, count in counts.items():
        if count > 1:
            raise TableError(f"The header names the column {quoted(name)} {count} times. Rename or remove all but one.")
