"""The one way from a user's file to a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from service.tables.errors import TableError, TableTooLarge, listed, quoted
from service.tables.formats import read_grids
from service.tables.layout import lay_out
from service.tables.table import Table


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on how to read a table."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    ignore: Sequence[str] = ()
    failure_values: Sequence[str] = ()


def read_table(data: bytes, options: ReadOptions, expected: Sequence[str]) -> Table:
    """Read a file. `expected` holds column names or patterns, which tell the header and the sheet from the rest."""
    grids = read_grids(data, options.sheet)
    if len(grids) == 1:
        return lay_out(grids[0], expected, options.decimal)

    def matches(table: Table) -> int:
        return sum(bool(table.names.select(name)) for name in expected)

    tables, refusals = {}, []
    for grid in grids:
        try:
            tables[grid.sheet] = lay_out(grid, expected, options.decimal)
        except TableTooLarge:
            raise
        except TableError as error:
            refusals.append((len(grid.rows), f"Sheet {quoted(grid.sheet)}: {error}"))
    most = max(map(matches, tables.values()), default=0)
    if not tables or (refusals and expected and not most):
        raise TableError(max(refusals)[1])
    best = [sheet for sheet, table in tables.items() if matches(table) == most]
    if len(best) > 1 and (most or not expected):
        raise TableError(f"The sheets {listed([quoted(name) for name in best])} could each hold the runs. Name one.")
    tables[best[0]].notes.insert(0, f"The runs were read from the sheet {quoted(best[0])}.")
    return tables[best[0]]
