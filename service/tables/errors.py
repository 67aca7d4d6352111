"""Why a table is refused, and the sizes past which it is."""

from collections.abc import Callable

from service.names import few

MAX_BYTES = 64 * 2**20
MAX_CURVES_BYTES = 512 * 2**20  # of a `runs.csv` with curves: 250 runs of 100,000 points, with every digit
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 250_000
MAX_COLUMNS = 5_000
MAX_FILES = 100  # in one request
MAX_DEPTH = 32  # of groups, structs or lists within each other
MAX_CELLS = 10_000_000

_SHOWN_FAULTS = 20


class TableError(ValueError):
    """A table that cannot be read without guessing. `faults` pairs each place with what is wrong there."""

    def __init__(self, message: str, faults: list[tuple[str, str]] | None = None) -> None:
        super().__init__(message)
        self.faults = faults or []


class TableTooLarge(TableError):
    """A table past one of the limits above."""


class Faults:
    """Collects bad cells, so that one refusal lists them all and the user mends the file once."""

    def __init__(self) -> None:
        self._found: list[tuple[int, str, str]] = []

    def add(self, line: int, column: str, cause: str) -> None:
        """Record a bad cell."""
        self._found.append((line, column, cause))

    def by_line(self) -> dict[int, str]:
        """The cause of a fault in each line that has one."""
        return {line: cause for line, _, cause in self._found}

    def refuse(self, row_word: str, place: Callable[[int, str], str | None] = lambda line, column: None) -> None:
        """Raise if any cell was bad. `place` may tell a cell's own file and line, where several were joined."""
        if not self._found:
            return
        self._found.sort(key=lambda fault: fault[0])
        places = [
            (f"{place(line, name) or f'{row_word} {line}'}, column {quoted(name)}", why)
            for line, name, why in self._found[:_SHOWN_FAULTS]
        ]
        faults = [(place, f"{place}: {why}") for place, why in places]
        message = faults[0][1]
        if len(self._found) > 1:
            lines = list(dict.fromkeys(line for line, _, _ in self._found))
            message += f" Bad cells in all: {len(self._found):,}, in {rows_at(row_word, lines)}."
        raise TableError(message, faults)


def check_size(rows: int, columns: int, cells: int = 0) -> None:
    """Refuse a table of that shape, or of that many cells, if it passes a limit."""
    for count, limit, what, cure in (
        (columns, MAX_COLUMNS, "columns", "Keep only the inputs and outputs."),
        (rows, MAX_ROWS, "rows", "Split it and import the parts."),
        (max(rows * columns, cells), MAX_CELLS, "cells", "Split it and import the parts."),
    ):
        if count > limit:
            raise TableTooLarge(f"The table has more than {limit:,} {what}, which is the limit. {cure}")


def quoted(text: object) -> str:
    """User text as it stands in a message: on one line, and short."""
    shown = " ".join(str(text).split())
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'


def rows_at(row_word: str, lines: list[int]) -> str:
    """Places in a file, for a message: `lines 3, 7`."""
    return f"{row_word}{'s' if len(lines) > 1 else ''} {few([str(line) for line in lines], 8)}"
