"""One JSON object a run: a line each, or all in one list."""

import json
import re
from collections.abc import Iterator
from typing import Any

from service.tables.errors import TableError, check_size, quoted
from service.tables.formats.text import decode, opening
from service.tables.grid import Cell, Grid

_START = re.compile(r'\{\s*"|\[\s*\{')
_NESTED = ("inputs", "outputs")


def recognises(data: bytes) -> bool:
    """Whether the file looks like this format."""
    return _START.match(opening(data)) is not None


def read(data: bytes, sheet: str | None) -> list[Grid]:
    """The file's cells, as one grid."""
    text, notes = decode(data)
    records = _document(text)
    row_word = "line" if records is None else "item"
    names: dict[str, None] = {}
    runs, lines = [], []
    for line, record in _lines(text) if records is None else enumerate(records, 1):
        if not isinstance(record, dict):
            raise TableError(f'{row_word} {line}: a run must be a JSON object, such as {{"x": 1, "y": 2}}.')
        for key in _NESTED:
            if isinstance(record.get(key), dict):
                record.update(record.pop(key))
            elif key in record and record[key] is None:
                del record[key]
        names.update(dict.fromkeys(record))
        runs.append(record)
        lines.append(line)
        check_size(len(runs), len(names))
    rows = [tuple(_cell(run.get(name)) for name in names) for run in runs]
    return [Grid(rows, lines, row_word, header=tuple(map(_storable, names)), notes=notes)]


def _document(text: str) -> list[Any] | None:
    """The runs, if the file is one list of them, bare or under "runs"."""
    if not re.match(r'\s*(\[|\{\s*"runs"\s*:\s*\[)', text):
        return None
    document = _parse(text, 1)
    return list(document["runs"] if isinstance(document, dict) else document)


def _lines(text: str) -> Iterator[tuple[int, Any]]:
    for line, content in enumerate(re.split(r"\r\n?|\n", text), 1):
        if content.strip():
            yield line, _parse(content, line)


def _parse(text: str, line: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {line + error.lineno - 1}, character {error.colno}"
        raise TableError(f"{place}: this is not valid JSON ({error.msg}). Write one whole object a line.") from None
    except (ValueError, RecursionError) as error:
        raise TableError(f"line {line}: {error}.") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        twice = next(key for key, _ in pairs if record.pop(key, pairs) is pairs)
        raise ValueError(f"the name {quoted(_storable(twice))} stands twice in one object. Rename or remove one")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_unique)


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        return _storable(value)
    return "" if value is None else json.dumps(value)


def _storable(text: str) -> str:
    """JSON's escapes can spell NUL and half a surrogate pair, which no database takes."""
    return text.replace("\0", " ").encode(errors="replace").decode()
