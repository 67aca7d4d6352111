"""Excel and OpenDocument workbooks."""

import io
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from service.names import few
from service.tables.errors import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    TableError,
    TableTooLarge,
    check_size,
    quoted,
)
from service.tables.grid import HEAD_ROWS, Grid, Row, is_blank
from service.tables.names import NameIndex
from service.tables.numbers import has_no_value
from service.tables.options import ReadOptions

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SECONDS = 120
_DAMAGED = "The file is damaged, locked with a password, or no workbook. Save it anew as .xlsx or CSV."


def recognises(data: bytes) -> bool:
    """Whether the file looks like this format."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read(data: bytes, options: ReadOptions) -> list[Grid]:
    """The file's cells: one grid, or one for each sheet that could be meant."""
    sheet = options.sheet
    if data.startswith(_ZIP):
        _check_unpacked_size(data)
    sheets = _unpack(data, sheet)
    if sheet is not None:
        found = NameIndex([each["name"] for each in sheets]).find(sheet)
        if not found:
            known = few([quoted(each["name"]) for each in sheets])
            raise TableError(f"The workbook has no sheet {quoted(sheet)}. Its sheets: {known}.")
        sheets = [sheets[found[0]]] if "size" in sheets[found[0]] else _unpack(data, sheets[found[0]]["name"])
    grids = []
    for each in sheets:
        if "size" in each:
            height, width = each["size"]
            check_size(height if each["rows"] is None else 0, width)
            kept = [(line, row) for line, row in enumerate(map(tuple, each["rows"]), 1) if _holds_anything(row)]
            grids.append(Grid([row for _, row in kept], [line for line, _ in kept], "row", each["name"]))
    if not grids:
        raise TableError("The workbook has no visible sheet of cells. Name a sheet, or save the table as CSV.")
    return grids


def _holds_anything(row: Row) -> bool:
    """Formulas that were dragged past the last run leave rows of nothing but errors."""
    return not all(is_blank(cell) or (isinstance(cell, str) and cell[0] == "#" and has_no_value(cell)) for cell in row)


def _check_unpacked_size(data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise TableError(_DAMAGED) from None
    if size > MAX_UNPACKED_BYTES:
        raise TableTooLarge(
            f"The workbook unpacks to {size >> 20:,} MB, and the limit is {MAX_UNPACKED_BYTES >> 20} MB. "
            "Save the sheet of runs alone, or as CSV."
        )


def _unpack(data: bytes, sheet: str | None) -> list[dict[str, Any]]:
    """Run the reader as a process of its own: one stray cell far from the table makes it ask for gigabytes."""
    script = Path(__file__).with_name("workbook_process.py")
    order = json.dumps([sheet, MAX_ROWS + HEAD_ROWS, MAX_COLUMNS, MAX_CELLS])
    try:
        done = subprocess.run([sys.executable, "-P", script, order], input=data, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise TableTooLarge(f"The workbook took over {_SECONDS} seconds to open. Save the runs as CSV.") from None
    if done.returncode and re.search(rb"(?i)memory|cell limit", done.stderr):
        raise TableTooLarge(
            f"A sheet spans more than {MAX_CELLS:,} cells, which is the limit. Delete stray cells far from the table."
        )
    if done.returncode:
        raise TableError(_DAMAGED)
    return list(json.loads(done.stdout))
