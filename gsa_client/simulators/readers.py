"""A command's outputs: from the last line that it prints, or from its files."""

import csv
import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gsa_client.errors import SimulatorError
from gsa_client.results import read_number
from gsa_client.simulators.folders import STDOUT, tail

_LONGEST_LINE = 2**23
_PRUNED_DEPTH = 100  # far deeper than can be stored, so whatever is pruned is later left out with a warning
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"|[][{}]')
_NOT_A_NUMBER = re.compile(r'("(?:[^"\\]|\\.)*")|[-+]?\b(?:nan|inf(?:inity)?)\b', re.IGNORECASE)


def read_json(text: str) -> Any:
    """JSON as solvers write it: C's bare `nan` and `inf` mean no value."""
    text = _NOT_A_NUMBER.sub(lambda match: match[1] or "null", text)
    try:
        return json.loads(text)
    except RecursionError:
        return json.loads(_pruned(text))


def _pruned(text: str) -> str:
    """JSON text with null in place of all that lies deeper than Python's parser can be trusted to go."""
    pieces, depth, start = [], 0, 0
    for token in _STRING_OR_BRACKET.finditer(text):
        if token[0] in ("[", "{"):
            depth += 1
            if depth == _PRUNED_DEPTH:
                pieces.append(f"{text[start : token.start()]}null")
                start = len(text)  # if the bracket is never closed, the rest is left out and the text refused
        elif token[0] in ("]", "}"):
            if depth == _PRUNED_DEPTH:
                start = token.end()
            depth -= 1
    return "".join([*pieces, text[start:]])


def last_line(folder: Path) -> Any:
    """The JSON object or the number with which a command ended its output."""
    lines = re.split(r"[\r\n]", tail(folder / STDOUT, _LONGEST_LINE).lstrip("\ufeff").strip())
    line = lines[-1].strip()
    try:
        return read_json(line) if line.startswith("{") else read_number(line)
    except ValueError:
        printed = f"its last line, {line[:80]!r}, is" if line else "it printed nothing, so"
        raise SimulatorError(f"the command succeeded, but {printed} neither a JSON object nor a number") from None


@dataclass(frozen=True)
class Reader:
    """One output in a file of the run's folder: the last match of `pattern`, or a JSON or CSV `field`."""

    file: str = STDOUT
    pattern: str | None = None
    field: str | None = None

    def read(self, folder: Path) -> float | None:
        """The value, or a `SimulatorError` that says why there is none."""
        source = "what the command printed" if self.file == STDOUT else self.file
        try:
            data = (folder / self.file).read_bytes()
        except OSError:
            raise SimulatorError(f"the command wrote no {self.file}") from None
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
        try:
            found = self._find(text.replace("\r\n", "\n"))
            return None if found is None else read_number(found)
        except (ValueError, csv.Error) as error:
            raise SimulatorError(f"in {source}, {error}") from None

    def _find(self, text: str) -> Any:
        if self.pattern is not None:
            matches = list(re.finditer(self.pattern, text, re.MULTILINE))
            if not matches:
                raise ValueError(f"nothing matches '{self.pattern}'")
            return matches[-1][1]
        if self.file.lower().endswith(".json") or text.lstrip().startswith("{"):
            return _json_field(read_json(text), self.field or "")
        return _csv_field(text, self.field or "")


def _json_field(value: Any, path: str) -> Any:
    """`stress.max` steps into objects and `history.-1` into lists; a key that itself holds dots wins."""
    if isinstance(value, dict) and path in value:
        return value[path]
    step, _, rest = path.partition(".")
    try:
        value = value[int(step) if isinstance(value, list) else step]
    except (LookupError, TypeError, ValueError):
        raise ValueError(f'there is no field "{step}"') from None
    return _json_field(value, rest) if rest else value


def _csv_field(text: str, column: str) -> str | None:
    """The column's cell in the last row, as solvers append a row per step."""
    lines = [line for line in text.splitlines() if line.strip()]
    while lines and lines[-1].lstrip().startswith(("#", "%")):
        lines.pop()
    for header in reversed(lines):  # from below, since a title above the header may hold the same word
        for delimiter in ",;\t " if column in header else "":
            names = _cells(header.lstrip("#% "), delimiter)
            if column not in names:
                continue
            cells = _cells(lines[-1], delimiter)
            if len(cells) != len(names):
                raise ValueError(f"the last row has {len(cells)} cells under {len(names)} column names")
            cell = cells[names.index(column)]
            return (cell.replace(",", ".") if delimiter == ";" else cell) or None
    raise ValueError(f'there is no column "{column}"')


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    return [cell.strip() for cell in next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))]
