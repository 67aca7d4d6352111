"""A script: a workbook on standard input, its sheets as JSON on standard output, within a bound on memory."""

import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY = 3 * 2**30
# The reader takes an error such as #N/A for an empty cell. These rewrite it as text, in .xlsx and in .ods.
_EXCEL_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(?=["'])""")
_OPEN_DOCUMENT_ERROR = re.compile(rb'(?:office:string-value="" )?calcext:value-type="error"')


def _with_errors_as_text(data: bytes) -> bytes:
    """The workbook, such that a crash marked #N/A can be told from a cell that is not filled in."""
    if not data.startswith(b"PK"):
        return data
    rewritten, changed = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(rewritten, "w") as target:
        for member in source.infolist():
            content = before = source.read(member)
            if member.filename == "content.xml":
                content = _OPEN_DOCUMENT_ERROR.sub(b"", content)
            elif member.filename.endswith(".xml") and (b't="e"' in content or b"t='e'" in content):
                content = _EXCEL_ERROR.sub(rb"\1str", content)
            changed |= content != before
            target.writestr(member.filename, content)
    return rewritten.getvalue() if changed else data


def _cell(value: object) -> str | float:
    if isinstance(value, bool):
        return str(value).lower()
    return float(value) if isinstance(value, int | float) else str(value).replace("\0", " ")


def _sheets(data: bytes, wanted: str | None, max_rows: int, max_columns: int, max_cells: int) -> list[dict[str, Any]]:
    """Every sheet's name; for the wanted or the visible ones also the size, and the rows if within the limits."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
    sheets: list[dict[str, Any]] = []
    for about in workbook.sheets_metadata:
        sheets.append({"name": about.name})
        chosen = about.visible == SheetVisibleEnum.Visible if wanted is None else about.name == wanted
        if chosen and about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            height, width = (end + 1 for end in sheet.end or (0, 0))
            rows = None
            if height <= max_rows and width <= max_columns and height * width <= max_cells:
                rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            sheets[-1].update(size=[height, width], rows=rows)
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system can bound memory
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.stdout.write(json.dumps(_sheets(sys.stdin.buffer.read(), *json.loads(sys.argv[1]))))
