"""A study's runs as CSV, and how to know such a file when it comes back."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from gsa_engine.observations.gradients import as_columns, gradient_columns
from gsa_engine.spec import Study
from service.tables import distributions
from service.tables.errors import TableError
from service.tables.names import folded, guarded
from service.tables.table import Column, Table, text_of

_BEFORE = ("id", "state")
_AFTER = ("failure", "reason", "chosen_by", "worker", "version", "seed", "finished_at", "metadata", "distributions")
_APART = " (run)"  # added to one of those where an input or output has the name
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')  # a spreadsheet may split at any of the three separators
_CHUNK_CHARACTERS = 2**18


def write_runs(study: Study, runs: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """The CSV text, piece by piece. Numbers keep every digit."""
    inputs = [each.name for each in study.inputs]
    outputs = [each.name for each in study.outputs]
    slopes = list(gradient_columns(study.outputs, inputs))
    taken = {folded(name) for name in inputs + outputs}

    def apart(name: str) -> str:
        return apart(name + _APART) if folded(name) in taken else name

    fidelity = ["fidelity"] if study.fidelities else []
    lines = [_line([*map(apart, _BEFORE), *fidelity, *inputs, *outputs, *slopes, *map(apart, _AFTER)])]
    size = 0
    for run in _with_distributions(study, runs):
        values = [*map(run["inputs"].get, inputs), *map((run["outputs"] or {}).get, outputs)]
        values += map(as_columns(run.get("gradients")).get, slopes)
        lines.append(_line([*map(run.get, (*_BEFORE, *fidelity)), *values, *map(run.get, _AFTER)]))
        if (size := size + len(lines[-1])) >= _CHUNK_CHARACTERS:
            yield "".join(lines)
            lines, size = [], 0
    yield "".join(lines)


def write_table(headings: Sequence[str], columns: Sequence[Sequence[Any]]) -> str:
    """Any columns as CSV, written as the runs are."""
    return "".join(_line(list(row)) for row in [headings, *zip(*columns, strict=True)])


def _with_distributions(study: Study, runs: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    """The runs, of which the first carry the inputs' distributions."""
    rest = iter(runs)
    whole = distributions.as_text(study)
    first = list(islice(rest, distributions.cells_needed(whole)))
    for run, cell in zip(first, distributions.as_cells(whole, len(first)), strict=True):
        yield {**run, "distributions": cell}
    yield from rest


def _line(values: list[Any]) -> str:
    return ",".join(map(_cell, values)) + "\r\n"


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float) or type(value) is int:
        return repr(value)
    if isinstance(value, list):  # a curve
        return '"' + json.dumps(value, separators=(",", ":")) + '"'
    if value == {}:
        return ""
    if isinstance(value, int):
        return json.dumps(value)
    text = guarded(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
    text = text.encode(errors="backslashreplace").decode()  # half a surrogate pair is no UTF-8, but JSON can escape it
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def bookkeeping(table: Table) -> dict[str, Column]:
    """The columns that `write_runs` adds to inputs and outputs, if the table is such a file; else none."""
    by_name = {column.name: column for column in table.columns}
    found = {}
    for field in (*_BEFORE, *_AFTER):
        name = field
        while name + _APART in by_name:
            name += _APART
        if name in by_name:
            found[field] = by_name[name]
    return found if {"state", "chosen_by"} <= found.keys() else {}


def has_chosen_points(table: Table) -> bool:
    """Whether the table is an export in which a criterion chose some points, so that they are no sample."""
    column = bookkeeping(table).get("chosen_by")
    return column is not None and any(text_of(cell) not in ("", "space_filling", "user") for cell in column.cells)


def require_sample(table: Table) -> None:
    """Refuse to take the table's own joint distribution for that of the inputs, if a criterion chose some points."""
    if has_chosen_points(table):
        raise TableError(
            "A criterion chose some of these runs, so they are no sample of the inputs. Leave --dependence out: "
            "the export carries the study's own distributions."
        )


def states(table: Table) -> list[str]:
    """Each row's state, where the table tells it."""
    column = bookkeeping(table).get("state")
    return [str(cell).strip() for cell in column.cells] if column else ["completed"] * len(table.lines)
