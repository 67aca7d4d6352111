"""A table of named columns, and how a column is found and read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from service.tables import numbers
from service.tables.errors import Faults, TableError, listed, quoted
from service.tables.grid import Cell, is_blank
from service.tables.names import NameIndex, tidy

_MARK_NAMES = {".": "point", ",": "comma"}


def text_of(cell: Cell) -> str:
    """A cell as tidy text; a whole number has no `.0`."""
    return tidy(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")


@dataclass(frozen=True, eq=False)
class Column:
    """One column's header and cells."""

    name: str
    named: bool  # False: the header's cell was empty, and `name` tells the position
    unit: str | None
    cells: tuple[Cell, ...]  # tuples here and below: the garbage collector walks a list again at each full pass


@dataclass(frozen=True)
class Table:
    """A file's columns, below the header and without comments or totals."""

    columns: list[Column]
    lines: list[int]
    row_word: str
    separator: str | None
    decimal: str | None  # the user's word on the decimal mark
    notes: list[str]  # all that was assumed or skipped; reading a column may add to it

    @cached_property
    def names(self) -> NameIndex:
        """The index of the columns' names."""
        return NameIndex([column.name for column in self.columns], units=True)

    def find(self, name: str) -> Column | None:
        """The column of that name, however it is spelled, or None. Refuses if several match."""
        found = [self.columns[at] for at in self.names.find(name)]
        if len(found) > 1:
            candidates = listed([quoted(column.name) for column in found])
            raise TableError(f"The columns {candidates} could each be {quoted(name)}. Rename or remove all but one.")
        return found[0] if found else None

    def select(self, patterns: Sequence[str], role: str) -> list[Column]:
        """The columns that the names or patterns stand for. Each must match something."""
        chosen: list[Column] = []
        for pattern in patterns:
            column = self.find(pattern)
            found = [column] if column else [self.columns[at] for at in self.names.select(pattern)]
            if not found:
                raise self.lacks(pattern, role)
            chosen += found
        return list(dict.fromkeys(chosen))

    def lacks(self, name: str, role: str) -> TableError:
        """The refusal for a missing column."""
        known = [column.name for column in self.columns]
        near = get_close_matches(name, known, 1)
        hint = f"Is it {quoted(near[0])}?" if near else f"Its columns: {listed([quoted(name) for name in known])}."
        return TableError(f"The table has no column {quoted(name)} {role}. {hint}")

    def values(self, column: Column) -> list[float | None]:
        """The column as numbers: not finite where a cell has no value, None where it holds other text."""
        return numbers.read_all(column.cells, self._mark(column))

    def input_numbers(self, column: Column, faults: Faults) -> tuple[float, ...]:
        """The column as numbers, of which none may be missing. A bad cell is a fault, and NaN."""
        found = []
        for at, value in enumerate(self.values(column)):
            if value is None:
                cure = "Correct it, or remove the row."
                faults.add(self.lines[at], column.name, f"{self._no_number(column.cells[at])} {cure}")
            elif not math.isfinite(value):
                faults.add(self.lines[at], column.name, no_input_value(column.cells[at]))
            found.append(math.nan if value is None else value)
        return tuple(found)

    def output_numbers(self, column: Column, failure_values: Sequence[str], faults: Faults) -> tuple[float | None, ...]:
        """The column as numbers, with None where the run gave no value."""
        words = {tidy(word).casefold() for word in failure_values}
        codes = numbers.among(failure_values)
        found = []
        for line, cell, value in zip(self.lines, column.cells, self.values(column), strict=True):
            if value is None and text_of(cell).casefold() not in words:
                cure = "Correct it, or give it as a failure value if it marks a failed run."
                faults.add(line, column.name, f"{self._no_number(cell)} {cure}")
            found.append(value if value is not None and math.isfinite(value) and value not in codes else None)
        return tuple(found)

    def _no_number(self, cell: Cell) -> str:
        if numbers.is_number(cell):
            return f"{quoted(cell)} does not have the decimal mark that the column is read with."
        return f"{quoted(cell)} is not a number."

    def _mark(self, column: Column) -> str:
        """The column's decimal mark: what its own cells show, else what the rest of the table shows."""
        if mark := self.decimal or numbers.mark_shown(column.cells):
            return mark
        at = numbers.first_ambiguous(column.cells)
        if at is None:
            return "."
        cell = text_of(column.cells[at])
        elsewhere = self._marks_shown
        if "," not in cell and "," not in elsewhere:
            return "."
        if len(elsewhere) != 1 and (elsewhere or self.separator != ";"):
            raise TableError(
                f"{self.row_word} {self.lines[at]}, column {quoted(column.name)}: {quoted(cell)} could be "
                f"{numbers.number(cell, '.'):g} or {numbers.number(cell, ','):g}. "
                'Set the option decimal to "." or ",", or save the numbers without thousands marks.'
            )
        mark = next(iter(elsewhere), ",")
        note = (
            f"Column {quoted(column.name)} was read with a decimal {_MARK_NAMES[mark]}: "
            f"{quoted(cell)} is {numbers.number(cell, mark):g}. The option decimal says otherwise."
        )
        if note not in self.notes:
            self.notes.append(note)
        return mark

    @cached_property
    def _marks_shown(self) -> set[str]:
        return {mark for column in self.columns if (mark := numbers.mark_shown(column.cells[:1000]))}


def no_input_value(cell: Cell) -> str:
    """The message for an input's cell that holds no value."""
    holds = "the cell is empty" if is_blank(cell) else f"{quoted(cell)} is no value"
    return f"{holds}, and an input needs one. Fill it in, or remove the row."
