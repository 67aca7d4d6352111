"""The file formats. Each is known by its content, since a request's body has no file name."""

import re

from service.tables.errors import MAX_BYTES, TableError, TableTooLarge
from service.tables.formats import delimited, json_lines, workbook
from service.tables.grid import Grid

__all__ = ["read_grids"]

_FORM = re.compile(rb"--[^\r\n]{1,200}\r\ncontent-(disposition|type):", re.IGNORECASE)

# The first that recognises a file reads it.
_FORMATS = (
    (workbook.recognises, workbook.read),
    (json_lines.recognises, json_lines.read),
    (delimited.recognises, delimited.read),
)


def read_grids(data: bytes, sheet: str | None) -> list[Grid]:
    """The file's grids: one, or one for each sheet of a workbook unless `sheet` names one."""
    if len(data) > MAX_BYTES:
        raise TableTooLarge(
            f"The file is larger than the limit of {MAX_BYTES >> 20} MB. Split it and import the parts."
        )
    if _FORM.match(data):
        raise TableError("The table came inside a form. Send the file itself as the body: curl --data-binary @FILE.")
    for recognises, read in _FORMATS:
        if recognises(data):
            grids = read(data, sheet)
            if sheet is not None and grids[0].sheet is None:
                raise TableError("A sheet was named, but the file is text and has none. Leave the option out.")
            return grids
    raise TableError("The file is not a table that can be read. Unpack it, or save it as CSV, .xlsx or JSON Lines.")
