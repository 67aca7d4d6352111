"""Several files in one request body, as `multipart/form-data` (RFC 7578). It is known by its content, like a format."""

import re
import uuid
from collections.abc import Sequence
from email.parser import HeaderParser

from service.tables.errors import MAX_FILES, TableError, TableTooLarge, quoted

_START = re.compile(rb"(--[^\r\n]{1,200})\r\ncontent-(?:disposition|type):", re.IGNORECASE)
_LONGEST_HEAD = 4096  # bytes of one part's header lines


def pack(files: Sequence[tuple[str, bytes]]) -> bytes:
    """One body that holds the files, each given as its name and its content."""
    boundary = b"--" + uuid.uuid4().hex.encode()
    pieces = []
    for name, data in files:
        plain = re.sub(r'["\\\r\n]', "_", name)
        head = f'\r\nContent-Disposition: form-data; name="table"; filename="{plain}"\r\n\r\n'
        pieces += [boundary, head.encode(errors="replace"), data, b"\r\n"]
    return b"".join([*pieces, boundary, b"--\r\n"])


def unpack(body: bytes) -> list[tuple[str, bytes]]:
    """Each file's name and content. A body that is no form is one file, with no name."""
    if not (start := _START.match(body)):
        return [("", body)]
    *parts, end = body[len(start[1]) :].split(b"\r\n" + start[1], MAX_FILES)
    if not end.startswith(b"--"):
        if len(parts) == MAX_FILES:
            raise TableTooLarge(f"The form has more than {MAX_FILES} files, which is the limit. Send fewer at a time.")
        raise TableError("The form is cut short: it has no closing boundary. Send it again.")
    return [_file(part) for part in parts]


def _file(part: bytes) -> tuple[str, bytes]:
    head, gap, data = part.partition(b"\r\n\r\n")
    if not gap or len(head) > _LONGEST_HEAD:
        raise TableError("A part of the form has no proper header. Send each file as curl -F table=@FILE does.")
    header = HeaderParser().parsestr(head.decode(errors="replace").replace("\0", " ").strip())
    if (name := header.get_filename()) is None:
        raise TableError(
            f"The field {quoted(header.get_param('name', '', 'content-disposition'))} inside a form is no file. "
            "Send each file as curl -F table=@FILE does, and the options in the query."
        )
    return " ".join(name.encode(errors="replace").decode().split())[:100] or "the file", data
