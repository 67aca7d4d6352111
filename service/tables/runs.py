"""A table read as runs of a given study."""

import json
import math
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from gsa_engine.core.arrays import Vector
from gsa_engine.observations.gradients import Gradients
from gsa_engine.outputs import Curve, Output
from gsa_engine.spec import Input, Study
from service.collector import collector_paused
from service.names import few
from service.tables import gradients, numbers
from service.tables.axes import on_axis
from service.tables.errors import Faults, TableError, quoted, rows_at
from service.tables.export import bookkeeping, states
from service.tables.fidelities import fidelity_column
from service.tables.grid import Cell, is_blank
from service.tables.list_cells import curves_in
from service.tables.names import NameIndex, batch_column, folded, guarded, split_unit, unguarded
from service.tables.reader import ReadOptions, read_table
from service.tables.repeats import ask_about_axis, shared_points
from service.tables.rounding import Rounding
from service.tables.selection import varying
from service.tables.table import Column, Table, is_numeric, no_input_value, text_of
from service.tables.unnamed import Order

_UNFINISHED = ("queued", "leased")


@dataclass(frozen=True, slots=True)
class RunRow:
    """One row of a table, read as a run."""

    line: int
    inputs: dict[str, Any]
    outputs: dict[str, float | Vector | None]  # a curve is (points,), with NaN for no value
    metadata: dict[str, Any]
    id: int | None = None
    failure: str | None = None
    exclude: str | None = None  # the reason
    version: str | None = None
    seed: int | None = None
    fidelity: str | None = None
    study_uid: str | None = None  # of the study that wrote the batch
    gradients: Gradients | None = None


@dataclass(frozen=True)
class RunTable:
    """A table's runs, with notes on what was assumed in reading them."""

    runs: list[RunRow]
    row_word: str
    notes: list[str]
    unanswered: list[int]  # ids whose rows have no output filled in


@collector_paused()
def read_runs(data: bytes, study: Study, options: ReadOptions, id_column: str | None = None) -> RunTable:
    """Every row as a run. With `id_column` the rows answer runs handed out: inputs are optional, and may be rounded."""
    names = [each.name for each in study.inputs] + [each.name for each in study.outputs]
    table = read_table(data, options, names + ([id_column] if id_column else []), _order(study))
    own = bookkeeping(table)
    ignored = _ignored(table, options.ignore, names)
    if (of_fidelity := fidelity_column(table, options, study)) is not None:
        ignored.add(of_fidelity)
    columns = _match(table, study, ignored | set(own.values()), inputs_needed=id_column is None)
    slopes = gradients.matched(table, study, ignored | set(columns.values()))
    ignored |= slopes.keys()
    if any(
        each.shape and (it := columns.get(each.name)) and not it.axis and is_numeric(it) for each in study.simulated
    ):
        results = [columns.get(each.name) for each in study.outputs]
        values = varying(table, [column for column in table.columns if column not in (*results, *slopes)])
        ask_about_axis(values, shared_points(values), [column for column in columns.values() if column in values])
    faults = Faults()
    ids = None
    if id_column is not None:
        if (identifier := table.find(id_column)) is None:
            raise table.lacks(id_column, "for the runs' ids")
        ids = _ids(table, identifier, faults)
        ignored.add(identifier)
    uid_column = table.find(batch_column("study_uid", names))
    if uid_column is not None:
        ignored.add(uid_column)
    uids = [text_of(cell) or None for cell in uid_column.cells] if uid_column and ids else [None] * len(table.lines)
    row_states = states(table)
    if study.stochastic and not own and (seed := table.find("seed")) and seed not in (*ignored, *columns.values()):
        own = {"seed": seed}
    inputs = {
        each.name: _input_values(table, columns[each.name], each, row_states, faults)
        for each in study.inputs
        if each.name in columns
    }
    outputs: dict[str, Sequence[float | Vector | None]] = {
        each.name: _results(table, columns[each.name], each, options.failure_values, faults)
        for each in study.simulated
        if each.name in columns
    }
    derivatives = gradients.read_gradients(table, slopes, options.failure_values, faults)
    fidelities = _fidelities(table, of_fidelity, study, faults)
    table.refuse(faults)
    used = {*ignored, *own.values(), *columns.values()}
    spare = [column for column in table.columns if column.named and column not in used]
    extras = {column.name: table.plain_values(column) for column in spare if not column.axis}
    if curves := [quoted(column.name) for column in spare if column.axis]:
        table.notes.append(f"Passed over, being curves that the study does not have: {few(curves)}.")
    if extras:
        table.notes.append(f"Kept as metadata, not analysed: {few([quoted(name) for name in extras])}.")
    constants = {each.name: _constant(each) for each in study.inputs if each.name not in columns and ids is None}
    no_outputs = dict.fromkeys(each.name for each in study.simulated)

    runs, unanswered, unfinished = [], [], []
    for at, (line, state) in enumerate(zip(table.lines, row_states, strict=True)):
        told = no_outputs | {name: values[at] for name, values in outputs.items()}
        empty = all(value is None for value in told.values())
        if empty and ids is not None and all(is_blank(columns[name].cells[at]) for name in outputs):
            unanswered.append(ids[at])
        elif empty and (state in _UNFINISHED or (state == "excluded" and _never_ran(own, at))):
            unfinished.append(line)
        else:
            point = constants | {name: values[at] for name, values in inputs.items()}
            metadata = {name: values[at] for name, values in extras.items() if values[at] != ""}
            run = RunRow(
                line,
                point,
                told,
                metadata,
                ids[at] if ids else None,
                study_uid=uids[at],
                gradients=derivatives[at],
                fidelity=fidelities[at],
            )
            runs.append(_with_bookkeeping(run, state, own, at) if own else run)
    if unfinished:
        table.notes.append(f"Skipped as not yet run: {rows_at(table.row_word, unfinished)}.")
    return RunTable(runs, table.row_word, table.notes, unanswered)


def read_points(data: bytes, study: Study, options: ReadOptions) -> tuple[dict[str, Sequence[Any]], list[str]]:
    """Each input's column, and notes on what was assumed. Other columns are passed over."""
    of_inputs = study.model_copy(update={"outputs": ()})
    table = read_table(data, options, [each.name for each in study.inputs], _order(of_inputs))
    columns, faults = _match(table, of_inputs, set(bookkeeping(table).values()), inputs_needed=True), Faults()
    inputs = {
        each.name: _values_of_kind(table, columns[each.name], each, faults)
        for each in study.inputs
        if each.name in columns
    }
    table.refuse(faults)
    for each in study.inputs:
        for line, value in zip(table.lines, inputs.get(each.name, ()), strict=False):
            if not each.contains(each.read(value)):
                why = f"{value!r} is outside its distribution, where the surrogate knows nothing. Remove the row."
                faults.add(line, columns[each.name].name, why)
    table.refuse(faults)
    return inputs, table.notes


def check_answers(table: RunTable, handed_out: Mapping[int, Mapping[str, Any]]) -> None:
    """Refuse rows whose inputs are not, but for rounding, those of the run with their id."""
    faults = Faults()
    for name in table.runs[0].inputs if table.runs else ():
        rounding = Rounding(run.inputs[name] for run in table.runs if isinstance(run.inputs[name], float))
        for run in table.runs:
            if run.id is None or run.id not in handed_out:  # recording it says so
                continue
            written, exact = run.inputs[name], handed_out[run.id][name]
            rounded = isinstance(written, float) and isinstance(exact, float) and rounding.explains(written, exact)
            if written != exact and not rounded:
                faults.add(
                    run.line,
                    name,
                    f"run {run.id} was handed out with {exact}, not {written}. If the ids are right and the simulator "
                    "ran with other inputs, import the table without its id column.",
                )
    faults.refuse(table.row_word)


def _results(
    table: Table, column: Column, output: Output, failure_values: Sequence[str], faults: Faults
) -> Sequence[float | Vector | None]:
    if not isinstance(output, Curve):
        return table.output_numbers(column, failure_values, faults)
    if column.axis:
        return on_axis(table, column, output, failure_values)
    return curves_in(table, column, output, failure_values, faults)


def _fidelities(table: Table, column: Column | None, study: Study, faults: Faults) -> list[str | None]:
    """Each row's. A blank cell names none."""
    if column is None:
        return [None] * len(table.lines)
    names, found = [fidelity.name for fidelity in study.fidelities or ()], Faults()
    named = _labels(table, column, names, found)
    for line, cell, name in zip(table.lines, column.cells, named, strict=True):
        if name is None and not is_blank(cell):
            why = f"{quoted(cell)} is not a fidelity of the study, which has {few([*map(quoted, names)])}. Correct it."
            faults.add(line, column.name, why)
    return named


def _order(study: Study) -> Order:
    return Order(
        [each.name for each in study.inputs],
        [each.name for each in study.simulated],
        frozenset(each.name for each in study.inputs if each.distribution == "constant"),
        inferred=any(each.inferred for each in study.inputs),
        curves={each.name: each.shape[0] for each in study.simulated if each.shape},
    )


def _ignored(table: Table, patterns: Sequence[str], names: list[str]) -> set[Column]:
    """The columns to pass over. A wildcard does not hide one that the study names."""
    columns = {table.columns[at] for pattern in patterns for at in table.names.select(pattern)}
    return {column for column in columns if column.name in patterns or column.name not in names}


def _match(table: Table, study: Study, reserved: set[Column], *, inputs_needed: bool) -> dict[str, Column]:
    """The column of each input and output that has one."""
    free = replace(table, columns=[column for column in table.columns if column not in reserved])
    units = {each.name: each.unit for each in study.inputs} | {each.name: each.unit for each in study.outputs}
    columns: dict[str, Column] = {}
    owners: dict[Column, str] = {}
    exact = {column.name for column in free.columns}
    for name in sorted(units, key=lambda name: name not in exact):
        column = free.find(name)
        if column is None or (column in owners and owners[column] == column.name):
            continue
        if column in owners:
            rivals = f"{quoted(owners[column])} or {quoted(name)}"
            raise TableError(f"The column {quoted(column.name)} could be {rivals}. Spell it as the study does.")
        if column.axis and not any(each.name == name and each.shape for each in study.outputs):
            cure = "If it is an output, give it an axis in the study"
            raise TableError(f"{quoted(column.name)} changes within a run, and the study has it as one value. {cure}.")
        columns[name], owners[column] = column, name
        stated = column.unit_read or (split_unit(column.name)[1] if folded(column.name) != folded(name) else None)
        if (unit := units[name]) and stated and unit_key(unit) != unit_key(stated):
            raise TableError(
                f"The column {quoted(column.name)} is in {quoted(stated)}, and the study has it in {quoted(unit)}. "
                "Nothing is converted: convert the column, or spell the unit as the study does."
            )
    for each in study.inputs:
        if inputs_needed and each.name not in columns and each.distribution != "constant":
            raise free.lacks(each.name, "for that input")
    absent = [each.name for each in study.simulated if each.name not in columns]
    if absent and len(absent) == len(study.simulated):
        raise free.lacks(absent[0], "for that output")
    if absent:
        table.notes.append(f"No column, and so no values, for the output {few([quoted(name) for name in absent])}.")
    return columns


def unit_key(unit: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKC", unit) if c not in " ^*·")


def _constant(spec: Input) -> Any:
    return spec.model_dump()["value"]


def _ids(table: Table, column: Column, faults: Faults) -> list[int]:
    ids = []
    for line, cell, value in zip(table.lines, column.cells, table.values(column), strict=True):
        whole = value is not None and value.is_integer() and 0 <= value < 2**31
        if not whole:
            faults.add(
                line, column.name, f"{quoted(cell)} is no run's id. Give the number that it was handed out with."
            )
        ids.append(int(value) if value is not None and whole else 0)
    return ids


def _never_ran(own: dict[str, Column], at: int) -> bool:
    """Whether an exported run with no output has no failure either."""
    return "failure" in own and is_blank(own["failure"].cells[at])


def _input_values(table: Table, column: Column, spec: Input, row_states: list[str], faults: Faults) -> Sequence[Any]:
    """An input's values. An exported run that is excluded may have a label from before the input was corrected."""
    if "excluded" not in row_states:
        return _values_of_kind(table, column, spec, faults)
    found = Faults()
    values = list(_values_of_kind(table, column, spec, found))
    causes = found.by_line()
    for at, (line, cell) in enumerate(zip(table.lines, column.cells, strict=True)):
        if line in causes and row_states[at] == "excluded" and not is_blank(cell):
            values[at] = _former_label(cell, spec)
        elif line in causes:
            faults.add(line, column.name, causes[line])
    return values


def _former_label(cell: Cell, spec: Input) -> Any:
    """The label that `write_runs` wrote so. `2` is text only beside other labels that are such text."""
    if not isinstance(cell, str):
        return cell
    texts = [label for label in spec.model_dump().get("values", ()) if isinstance(label, str)]
    if not any(map(numbers.is_number, texts)):
        with suppress(ValueError, RecursionError):
            if isinstance(value := json.loads(cell), int | float) and abs(value) < math.inf:
                return value
    return unguarded(cell)


def _values_of_kind(table: Table, column: Column, spec: Input, faults: Faults) -> Sequence[Any]:
    if spec.distribution == "categorical":
        return _labels(table, column, spec.model_dump()["values"], faults)
    if spec.distribution == "constant" and isinstance(_constant(spec), str | bool):
        return _labels(table, column, [_constant(spec)], faults)
    return table.input_numbers(column, faults)


def _labels(table: Table, column: Column, labels: list[Any], faults: Faults) -> list[Any]:
    spelled = [label if isinstance(label, str) else json.dumps(label) for label in labels]
    as_written = {guarded(text): label for text, label in zip(spelled, labels, strict=True)}
    names = NameIndex(spelled)

    @cache
    def candidates(cell: Cell) -> list[Any]:
        if cell in as_written:
            return [as_written[str(cell)]]
        found = names.find(text_of(cell))
        if not found and (value := numbers.number(cell, numbers.mark_shown([cell]) or ".")) is not None:
            found = [at for at, text in enumerate(spelled) if numbers.number(text, ".") == value]  # 2.0 for "2"
        return [labels[at] for at in found]

    unknown = f"is not one of the input's values, {few([quoted(text) for text in spelled])}. Correct it, or add it."
    values = []
    for line, cell in zip(table.lines, column.cells, strict=True):
        found = candidates(cell)
        if len(found) != 1:
            faults.add(line, column.name, no_input_value(cell) if is_blank(cell) else f"{quoted(cell)} {unknown}")
        values.append(found[0] if found else None)
    return values


def _with_bookkeeping(run: RunRow, state: str, own: dict[str, Column], at: int) -> RunRow:
    """The run with what `runs.csv` says of it besides its inputs and outputs."""
    cells = {field: column.cells[at] for field, column in own.items()}
    said = {field: unguarded(cell) if isinstance(cell, str) else text_of(cell) for field, cell in cells.items()}
    metadata = run.metadata
    if said.get("metadata"):
        try:
            metadata = {**json.loads(said["metadata"]), **metadata}
        except (ValueError, TypeError, RecursionError):
            metadata = {"metadata": said["metadata"], **metadata}
    seed = said.get("seed", "")
    failed = all(value is None for value in run.outputs.values())
    return replace(
        run,
        metadata=metadata,
        failure=(said.get("failure") or None) if failed else None,
        exclude=(said.get("reason") or "Excluded in the table.") if state == "excluded" else None,
        version=said.get("version") or None,
        seed=int(seed) if seed.isdecimal() and len(seed) < 19 else None,
    )
