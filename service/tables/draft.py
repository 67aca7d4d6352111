"""The study that a table suggests."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

from pydantic import ValidationError

from gsa_engine.inputs.inference import infer_input
from gsa_engine.spec import explain
from service.tables import distributions, numbers
from service.tables.errors import Faults, TableError, listed, quoted
from service.tables.export import bookkeeping, has_chosen_points, states
from service.tables.names import folded
from service.tables.reader import ReadOptions, read_table
from service.tables.selection import is_numeric, not_inputs, not_outputs
from service.tables.table import Column, Table, no_input_value, text_of

_NO_OUTPUT = "Nothing in the table tells which column is the output. Name it."
_NO_LABEL = {"", "nan", "NaN", "NA", "N/A", "n/a", "#N/A", "<NA>"}


@dataclass(frozen=True)
class Draft:
    inputs: list[dict[str, Any]]
    outputs: list[dict[str, Any]]
    left_out: dict[str, str]  # why, by column
    rows: int
    notes: list[str]
    settings: dict[str, Any]  # the study's other fields, where the table states them


def draft(
    data: bytes, options: ReadOptions, outputs: Sequence[str], inputs: Sequence[str] = (), *, guess: bool = True
) -> Draft:
    """Infer each input from its column, unless the table states its distribution.

    With no `inputs` named, every column that could be one is. With no `outputs`, the files' layout tells them;
    if it does not, the last column of numbers is the output, unless `guess` is false.
    """
    table = read_table(data, options, [*outputs, *inputs])
    left_out = dict.fromkeys(bookkeeping(table).values(), "the service's own record")
    left_out |= dict.fromkeys(table.select(options.ignore, "to ignore"), "ignored")
    own = bookkeeping(table)
    settings = (distributions.from_cells(own["distributions"].cells) if "distributions" in own else None) or {}
    stated = {column: item for item in settings.pop("inputs", ()) if (column := table.find(item["name"]))}
    defined = {column: item for item in settings.pop("outputs", ()) if (column := table.find(item["name"]))}
    if outputs:
        results = _with_parents(_named_outputs(table, outputs, left_out), defined)
    else:
        results = [column for column in defined if column not in left_out] or _declared_outputs(table, left_out)
    if not (outputs or results or guess):
        raise TableError(_NO_OUTPUT, [("output", _NO_OUTPUT)])
    if not (outputs or results):
        results = _last_numbers(table, left_out)
    if not results:
        raise TableError("No column of numbers is left to be the output. Name one, and do not ignore it.")
    named = set(table.select(inputs, "for an input"))
    counted = [state in ("completed", "failed") for state in states(table)]
    if not any(counted):
        raise TableError("None of the table's runs has finished. Export it again when some have.")

    faults = Faults()
    for column in results:
        left_out.pop(column, None)
        if column not in defined and all(map(numbers.has_no_value, column.cells)):
            cure = "If it holds formulas, open the workbook and save it, so that their values are stored."
            raise TableError(f"The output column {quoted(column.name)} has no value in any row. {cure}")
        if "axis" not in defined.get(column, ()):
            table.output_numbers(column, options.failure_values, faults)
    if not (inputs or stated):
        candidates = [column for column in table.columns if column not in results and column not in left_out]
        left_out |= not_inputs(table, candidates, results, options.failure_values)
    samples: dict[Column, list[float] | list[str]] = {}
    for column in table.columns:
        if column in results or column in left_out:
            continue
        if column in stated and (column in named or not inputs):
            samples[column] = []
        elif stated and not inputs:
            left_out[column] = "no input of the exported study"
        elif inputs and column not in named:
            left_out[column] = "not named as an input"
        elif is_numeric(column):
            samples[column] = list(compress(table.input_numbers(column, faults), counted))
        else:
            samples[column] = _labels(table, column, faults)
    table.refuse(faults)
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
        [defined.get(column) or {"name": column.name} | _unit(column) for column in results],
        {column.name: left_out[column] for column in table.columns if column in left_out},
        len(table.lines),
        table.notes,
        settings,
    )


def _named_outputs(table: Table, patterns: Sequence[str], left_out: dict[Column, str]) -> list[Column]:
    named = {table.find(pattern) for pattern in patterns}
    return [column for column in table.select(patterns, "for an output") if column in named or column not in left_out]


def _with_parents(results: list[Column], defined: dict[Column, dict[str, Any]]) -> list[Column]:
    """With the columns of the outputs that these are derived from."""
    parents = {str(defined.get(column, {}).get("of")) for column in results}
    more = [column for column, item in defined.items() if item["name"] in parents and column not in results]
    return _with_parents(more + results, defined) if more else results


def _declared_outputs(table: Table, left_out: dict[Column, str]) -> list[Column]:
    """The outputs by the files' own layout: the array Y, the last file, or the last column with no header."""
    columns = [column for column in table.columns if column not in left_out]
    last = max(column.file for column in table.columns)
    found = [column for column in columns if column.role == "output" and _is_result(column)]
    if not found and last > 0:
        found = [column for column in columns if column.file == last and _is_result(column)]
        left_out |= not_outputs(table, found)
        found = [column for column in found if column not in left_out]
        shown = listed([quoted(column.name) for column in found])
        table.notes.extend([f"The last file's columns are taken as the outputs: {shown}."] if found else [])
    return found or [column for column in columns[-1:] if column.positional and column.name == "y"]


def _last_numbers(table: Table, left_out: dict[Column, str]) -> list[Column]:
    last = [column for column in table.columns if column not in left_out and _is_result(column)][-1:]
    table.notes.extend(f"The last column of numbers, {quoted(it.name)}, is taken as the output." for it in last)
    return last


def _is_result(column: Column) -> bool:
    return is_numeric(column) or 2 * sum(numbers.truth_value(cell) is not None for cell in column.cells) > len(
        column.cells
    )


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
    return {"unit": unit} if (unit := column.unit_read) else {}
