"""The one way from a user's files to a table."""

from collections.abc import Sequence
from dataclasses import replace

from service.collector import collector_paused
from service.names import few
from service.tables.errors import TableError, TableTooLarge, check_size, quoted
from service.tables.form import unpack
from service.tables.formats import read_grids
from service.tables.grid import Grid
from service.tables.join import join
from service.tables.layout import lay_out
from service.tables.list_cells import most_bytes
from service.tables.long import pivoted
from service.tables.options import ReadOptions
from service.tables.table import OTHER_ENCODING, Table
from service.tables.unnamed import Order, name_columns
from service.tables.wide import named_patterns, with_curves

__all__ = ["ReadOptions", "read_table"]


@collector_paused()
def read_table(
    data: bytes, options: ReadOptions, expected: Sequence[str], order: Order | None = None, *, narrow: bool = False
) -> Table:
    """Read a file, or a form of several.

    `expected` holds column names or patterns, which tell the header and the sheet from the rest. `order` names the
    columns that have no header. `narrow`: the table holds no runs, so one column will do.
    """
    if len(data) > (most := most_bytes(data)):
        raise TableTooLarge(f"The file is larger than the limit of {most >> 20} MB. Split it and import the parts.")
    files = unpack(data)
    expected = [*expected, *named_patterns(options).values(), *filter(None, [options.long])]
    tables: list[tuple[str, Table]] = []
    has_sheets, cells, encodings = False, 0, set()
    for name, content in files:
        try:
            grids, encoding = read_grids(content, options)
            encodings |= {encoding} if encoding and not content.isascii() else set()
            has_sheets |= isinstance(grids[0], Grid) and grids[0].sheet is not None
            tables.append((name, table := _table(grids, options, expected, alone=len(files) == 1 and not narrow)))
        except TableError as error:
            raise error if len(files) == 1 else type(error)(f"{name}: {error}", error.faults) from None
        cells += len(table.lines) * len(table.columns)
        check_size(0, 0, cells)
    if options.sheet is not None and not has_sheets:
        raise TableError("A sheet was named, but the file is no workbook and has none. Leave the option out.")
    table = replace(tables[0][1] if len(tables) == 1 else join(tables), encoding=" and ".join(sorted(encodings)))
    if "utf" not in table.encoding and encodings and not options.encoding:
        table.notes.insert(0, f"The file is not UTF-8, and was read as Windows-1252. {OTHER_ENCODING}")
    return _by_runs(table, options, expected, order)


def _by_runs(table: Table, options: ReadOptions, expected: Sequence[str], order: Order | None) -> Table:
    """The table with a row for each run, one column for each curve, and a name for every column."""
    if not options.long:
        return name_columns(with_curves(table, options, order), options, expected, order)
    named = name_columns(table, options, expected, None)
    named = replace(named, columns=[replace(column, positional=False) for column in named.columns])
    renamed = named_patterns(options)
    curves = [renamed.get(name, name) for name in (*renamed, *(order.curves if order else ()))]
    return with_curves(pivoted(named, options, curves), options, order)


def _table(found: Sequence[Grid | Table], options: ReadOptions, expected: Sequence[str], *, alone: bool) -> Table:
    """A file's table: of several sheets, the one with most of the expected names."""
    if len(grids := [it for it in found if isinstance(it, Grid)]) < 2:
        return found[0] if isinstance(found[0], Table) else lay_out(found[0], expected, options.decimal, alone=alone)

    def matches(table: Table) -> int:
        return sum(bool(table.names.select(name)) for name in expected)

    tables, refusal = {}, ""
    for grid in sorted(grids, key=lambda grid: len(grid.rows)):
        try:
            tables[grid.sheet], refusal = lay_out(grid, expected, options.decimal, alone=alone), ""
        except TableTooLarge:
            raise
        except TableError as error:
            refusal = f"Sheet {quoted(grid.sheet)}: {error}"
    most = max(map(matches, tables.values()), default=0)
    if not tables or (expected and refusal and not most):  # the longest sheet is the likeliest
        raise TableError(refusal)
    best = [sheet for sheet, table in tables.items() if matches(table) == most]
    headless = [sheet for sheet in best if tables[sheet].columns[-1].positional]
    if len(best) > 1 and (most or headless or not expected):
        raise TableError(f"The sheets {few([quoted(name) for name in best])} could each hold the runs. Name one.")
    tables[best[0]].notes.insert(0, f"The runs were read from the sheet {quoted(best[0])}.")
    return tables[best[0]]
