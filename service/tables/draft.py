"""The study that a table suggests."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, filterfalse, islice, pairwise, takewhile
from typing import Any

from pydantic import ValidationError

from gsa_engine.inputs.inference import infer_input
from gsa_engine.spec import explain
from service.tables import distributions, numbers
from service.tables.errors import Faults, TableError, listed, quoted
from service.tables.export import bookkeeping, has_chosen_points, states
from service.tables.grid import Cell, is_blank
from service.tables.names import folded, tidy
from service.tables.reader import ReadOptions, read_table
from service.tables.table import Column, Table, no_input_value, text_of

_MOST_LABELS = 30
_ID = re.compile(r"(run|sample|case|eval|job|sim|simulation|trial|row|task)?(id|no\.?|nr\.?|num|number|index|idx|#)?")
_REMARK = re.compile(r"status|notes?|comments?|remarks?|errors?|message|failure|date|timestamp|interface|host|worker")
_MEASURE = re.compile(r"[-+]?[\d.,]+ ?[^\d\s.,]{1,6}")
_NO_LABEL = {"", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "<NA>"}


@dataclass(frozen=True)
class Draft:
    inputs: list[dict[str, Any]]
    outputs: list[dict[str, Any]]
    left_out: dict[str, str]  # why, by column
    rows: int
    notes: list[str]
    settings: dict[str, Any]  # the study's other fields, where the table states them


def draft(data: bytes, options: ReadOptions, outputs: Sequence[str], inputs: Sequence[str] = ()) -> Draft:
    """Infer each input from its column, unless the table states its distribution.

    With no `inputs` named, every column that could be one is.
    """
    table = read_table(data, options, [*outputs, *inputs])
    left_out = dict.fromkeys(bookkeeping(table).values(), "the service's own record")
    left_out |= dict.fromkeys(table.select(options.ignore, "to ignore"), "ignored")
    own = bookkeeping(table)
    settings = (distributions.from_cells(own["distributions"].cells) if "distributions" in own else None) or {}
    stated = {column: item for item in settings.pop("inputs", ()) if (column := table.find(item["name"]))}
    results = _outputs(table, outputs, left_out)
    if not results:
        raise TableError("No column of numbers is left to be the output. Name one, and do not ignore it.")
    named = set(table.select(inputs, "for an input"))
    counted = [state in ("completed", "failed") for state in states(table)]
    if not any(counted):
        raise TableError("None of the table's runs has finished. Export it again when some have.")

    faults = Faults()
    for column in results:
        left_out.pop(column, None)
        if all(map(numbers.has_no_value, column.cells)):
            cure = "If it holds formulas, open the workbook and save it, so that their values are stored."
            raise TableError(f"The output column {quoted(column.name)} has no value in any row. {cure}")
        table.output_numbers(column, options.failure_values, faults)
    samples: dict[Column, list[float] | list[str]] = {}
    for column in table.columns:
        if column in results or column in left_out:
            continue
        if column in stated and (column in named or not inputs):
            samples[column] = []
        elif stated and not inputs:
            left_out[column] = "no input of the exported study"
        elif reason := (None if column in named else "not named as an input") if inputs else _no_input(column):
            left_out[column] = reason
        elif _is_numeric(column):
            samples[column] = list(compress(table.input_numbers(column, faults), counted))
        else:
            samples[column] = _labels(table, column, faults)
    faults.refuse(table.row_word)
    if not samples:
        reasons = listed([f"{quoted(column.name)} ({reason})" for column, reason in left_out.items()], 5)
        raise TableError(f"No column is left to be an input. Name the inputs. Left out: {reasons or 'none'}.")
    if has_chosen_points(table) and (unstated := [quoted(column.name) for column in samples if column not in stated]):
        raise TableError(
            f"A criterion chose some of these runs, so they are no sample of {listed(unstated, 5)}, "
            f"and the table does not state their distributions. {distributions.STATE_THEM}"
        )
    if stated:
        table.notes.append("The inputs' distributions are those of the exported study.")
    if stated.keys() - samples.keys():
        settings.pop("groups", None)
    return Draft(
        [stated.get(column) or _infer(column, sample) | _unit(column) for column, sample in samples.items()],
        [{"name": column.name} | _unit(column) for column in results],
        {column.name: left_out[column] for column in table.columns if column in left_out},
        len(table.lines),
        table.notes,
        settings,
    )


def _outputs(table: Table, patterns: Sequence[str], left_out: dict[Column, str]) -> list[Column]:
    if patterns:
        named = {table.find(pattern) for pattern in patterns}
        return [
            column for column in table.select(patterns, "for an output") if column in named or column not in left_out
        ]
    last = [column for column in table.columns if column not in left_out and _is_numeric(column)][-1:]
    table.notes.extend(f"The last column of numbers, {quoted(it.name)}, is taken as the output." for it in last)
    return last


def _is_numeric(column: Column) -> bool:
    """Whether numbers prevail, so that text in the column is a slip to report and no label."""
    cells = list(islice(filterfalse(numbers.has_no_value, column.cells), 200))
    measures = {cell for cell in cells if isinstance(cell, str) and _MEASURE.fullmatch(tidy(cell))}
    if len(measures) > min(_MOST_LABELS, 0.75 * len(cells)):  # as a few labels, 2D and 3D are categories
        return True
    return 2 * sum(map(numbers.is_number, cells)) > len(cells)


def _no_input(column: Column) -> str | None:
    """Why the column is not taken for an input unless it is named as one."""
    rows = len(column.cells)
    if all(map(numbers.has_no_value, column.cells)):
        return "empty"
    if not column.named:
        return "no name"
    name = folded(column.name)
    if _is_numeric(column):
        return _no_numeric_input(column, name)
    labels = Counter(text_of(cell) for cell in column.cells if not is_blank(cell))
    if _REMARK.fullmatch(name) or 2 * labels.total() < rows:
        return "remarks"
    if len(labels) == 1:
        return "the same text in every row"
    if len(labels) > min(_MOST_LABELS, 0.75 * rows):
        return "text that is too varied to be categories"
    return None


def _no_numeric_input(column: Column, name: str) -> str | None:
    if name in ("seed", "randomseed"):
        return "random seeds"
    rows = len(column.cells)
    values = list(takewhile(float.is_integer, map(_value, column.cells)))
    if len(values) < rows:
        return None
    if _ID.fullmatch(name):
        return "run numbers" if 2 * len(set(values)) > rows else None
    rising = all(a < b for a, b in pairwise(values))
    # A counter has gaps where rows were deleted.
    return "counts the rows" if rows >= 8 and rising and values[-1] - values[0] < 2 * rows else None


def _value(cell: Cell) -> float:
    value = numbers.number(cell, ".")
    return math.nan if value is None else value


def _labels(table: Table, column: Column, faults: Faults) -> list[str]:
    labels = [text_of(cell) for cell in column.cells]
    for line, label in zip(table.lines, labels, strict=True):
        if label in _NO_LABEL:
            faults.add(line, column.name, no_input_value(label))
    spellings: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        if (first := spellings.setdefault(folded(label), label)) != label:
            table.notes.append(
                f"In {quoted(column.name)}, {quoted(first)} and {quoted(label)} count as two categories."
            )
    return labels


def _infer(column: Column, sample: list[float] | list[str]) -> dict[str, Any]:
    try:
        return infer_input(column.name, sample).model_dump(mode="json", exclude_none=True)
    except (ValueError, ArithmeticError) as error:
        cause = explain(error.errors(), {})[0][1] if isinstance(error, ValidationError) else str(error)
        raise TableError(f"The column {quoted(column.name)} cannot be an input: {cause} Ignore it.") from None


def _unit(column: Column) -> dict[str, str]:
    return {"unit": column.unit} if column.unit else {}
