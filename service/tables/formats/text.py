"""From bytes to text, in the encodings that editors and spreadsheets save."""

import codecs
import re

from service.tables.errors import TableError

# UTF-32 first: its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return "utf-8"


def storable(text: str) -> str:
    """The text without NUL or half a surrogate pair, which no database takes."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def opening(data: bytes) -> str:
    """Enough of the start to tell the format."""
    return data[:4000].decode(_encoding(data), errors="replace").lstrip("\ufeff \t\r\n")


def decode(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding was a guess."""
    encoding = _encoding(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise TableError(f"The file is damaged {encoding.upper()} at byte {error.start}. Save it anew.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        notes = ("The file is not UTF-8, and was read as Windows-1252.",)
    # Files joined with cat have marks in the middle; fixed-width exports pad with NUL; DOS ends with Ctrl-Z.
    return _COLOURS.sub("", text.replace("\ufeff", "").replace("\0", " ").rstrip("\x1a")), notes
