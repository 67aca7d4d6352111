"""Which columns of a table are inputs, where the user has not named them, and why each of the others is not."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import filterfalse, groupby, islice, pairwise

from service.names import few
from service.tables import numbers, times
from service.tables.errors import Faults, TableError, quoted
from service.tables.grid import is_blank
from service.tables.identifiers import is_counter, names_replicates, names_runs, names_seeds, plain_name, whole_numbers
from service.tables.names import folded, split_unit, tidy
from service.tables.results import Relations, Sample
from service.tables.table import Column, Table, text_of

_MOST_LABELS = 30
_REMARK = re.compile(r"status|notes?|comments?|remarks?|errors?|message|failure|date|timestamp|interface|host|worker")
_MEASURE = re.compile(r"[-+]?[\d.,]+ ?[^\d\s.,]{1,6}|-?[$€£¥] ?[-+]?[\d.,]+")
_WHEN_RUN = re.compile(
    r"timestamp|(started|finished|ended|created|submitted|completed)(at|on)?|datetime(start|complete)"
)
_TIME_TAKEN = re.compile(r"((cpu|wall|wallclock|elapsed|exec|execution)time|elapsed|runtime)(s|sec|seconds)?")
_DAKOTA_RESPONSE = re.compile(r"(responsefn|objfn|leastsqterm|nlnineqcon|nlneqcon)\d*")
_NETLOGO_STEP = "[step]"
_AXIS = re.compile(r"t|time|timestep|step|tick|hour|day|week|month|year|date")
_LEAST_LABELS = 12  # a heuristic: so many values of a column that could label the runs are no levels of a factor
_LEAST_SEED_RANGE = 90_000  # whole numbers scattered this widely, that no output depends on, are seeds


def is_numeric(column: Column) -> bool:
    """Whether numbers, dates or durations prevail, so that text in the column is a slip to report and no label."""
    cells = list(islice(filterfalse(numbers.has_no_value, column.cells), 200))
    measures = {cell for cell in cells if isinstance(cell, str) and _MEASURE.fullmatch(tidy(cell))}
    if len(measures) > min(_MOST_LABELS, 0.75 * len(cells)):  # as a few labels, 2D and 3D are categories
        return True
    return 2 * sum(map(numbers.is_number, cells)) > len(cells) or times.unit_of(cells) is not None


def not_inputs(
    table: Table, candidates: list[Column], outputs: list[Column], failure_values: Sequence[str]
) -> dict[Column, str]:
    """Those of the candidates that are no inputs, each with the reason."""
    reasons = {column: reason for column in candidates if (reason := _by_itself(table, column))}
    refuse_long(table, [it for it in table.columns if it not in outputs], set(candidates) - set(reasons))
    reasons = _by_place(table, [column for column in candidates if column not in reasons], outputs) | reasons
    rest = [column for column in candidates if column not in reasons]
    reasons |= {column: "numbers the design's points" for column in rest if _labels_points(column, rest)}
    rest = [column for column in rest if column not in reasons]
    _note_axis(table, rest)
    return reasons | (_by_relations(table, rest, outputs, failure_values) if len(rest) > 1 else {})


def not_outputs(table: Table, candidates: list[Column]) -> dict[Column, str]:
    """Those columns of a file of outputs that only keep its books, each with the reason."""
    return {column: reason for column in candidates if (reason := _by_itself(table, column)) and is_numeric(column)}


def _by_itself(table: Table, column: Column) -> str | None:
    rows = len(column.cells)
    if all(map(numbers.has_no_value, column.cells)):
        return "empty"
    if not column.named:
        return "no name"
    if column.key and len(set(column.cells)) == rows and (whole_numbers(column.cells) or not is_numeric(column)):
        return "run numbers"
    if is_numeric(column):
        return _by_its_numbers(table, column)
    labels = Counter(text_of(cell) for cell in column.cells if not is_blank(cell))
    if _REMARK.fullmatch(folded(column.name)) or 2 * labels.total() < rows:
        return "remarks"
    if len(labels) == 1:
        return "the same text in every row"
    if len(labels) > min(_MOST_LABELS, 0.75 * rows):
        return "text that is too varied to be categories"
    return None


def _by_its_numbers(table: Table, column: Column) -> str | None:
    name, rows = plain_name(column.name), len(column.cells)
    if name in ("seed", "randomseed", "rngseed", "randseed"):
        return "random seeds"
    if _TIME_TAKEN.fullmatch(name):
        return "the time that each run took"
    if folded(column.name) == _NETLOGO_STEP:
        return "NetLogo's count of steps"
    if times.unit_of(column.cells) == times.DATE_UNIT:
        stamps = [text_of(cell) for cell in column.cells]
        logged = rows >= 8 and ":" in stamps[0] and stamps == sorted(stamps) and 2 * len(set(stamps)) > rows
        grouped = len(list(groupby(stamps))) == len(set(stamps)) < rows / 2
        logged |= name == "date" and (grouped or stamps == sorted(stamps))
        return "when each run was made" if logged or _WHEN_RUN.fullmatch(name) else None
    if (values := whole_numbers(column.cells)) is None:
        return None
    if names_seeds(column.name):
        return "random seeds"
    if names_replicates(column.name):
        return "replicates' numbers"
    if names_runs(column.name):
        return "run numbers" if names_runs(column.name, surely=True) or 2 * len(set(values)) > rows else None
    rising = all(a < b for a, b in pairwise(values))
    # A counter has gaps where rows were deleted.
    return "counts the rows" if rows >= 8 and rising and values[-1] - values[0] < 2 * rows else None


def refuse_long(table: Table, columns: list[Column], candidates: set[Column]) -> None:
    """A row for each run and time would make the time an input, and count each run many times."""
    for run in (it for it in columns if names_runs(it.name) or not (it in candidates or is_numeric(it))):
        count = len(set(run.cells))
        if not 1 < count <= len(run.cells) / 2:
            continue
        sizes = {it: len(set(zip(run.cells, it.cells, strict=True))) for it in columns if it is not run}
        fixed = [it for it in candidates if sizes.get(it) == count and len(set(it.cells)) > 1]
        axes = [
            it
            for it, size in sizes.items()
            if (it in candidates or folded(it.name) == _NETLOGO_STEP)
            and size == len(run.cells)
            and len(set(it.cells)) <= max(Counter(run.cells).values())
        ]
        if fixed and axes:
            raise TableError(
                f"The table has a row for each {quoted(run.name)} and {quoted(axes[0].name)}: it holds curves. "
                f"Read it with --long {quoted(f'{run.name},{axes[0].name}')}; or, if {quoted(axes[0].name)} is an "
                "input, name it among the inputs."
            )


def _labels_points(column: Column, inputs: list[Column]) -> bool:
    """Whether a column such as `design` has one value for each point, in a table that repeats the points."""
    if not names_runs(column.name) or (count := len(set(column.cells))) < _LEAST_LABELS:
        return False
    others = (other.cells for other in inputs if other is not column and len(set(other.cells)) > 1)
    return any(len(set(zip(column.cells, cells, strict=True))) == count for cells in others)


def _note_axis(table: Table, inputs: list[Column]) -> None:
    """A long table with no run numbers looks just like a design that crosses its points with a time."""
    for axis in (column for column in inputs if _AXIS.fullmatch(plain_name(split_unit(column.name)[0]))):
        points = len(set(axis.cells))
        runs = [it for it in inputs if _LEAST_LABELS <= len(set(it.cells)) == len(it.cells) / points and it is not axis]
        if points > 2 and runs:
            option = quoted(f"{runs[0].name},{axis.name}")
            table.notes.append(
                f"{quoted(axis.name)} is taken as an input. If it is a curve's axis, add --long {option}."
            )


def _by_place(table: Table, candidates: list[Column], outputs: list[Column]) -> dict[Column, str]:
    """The results that the file's own layout marks as such."""
    position = {column: at for at, column in enumerate(table.columns)}
    names = [folded(column.name) for column in table.columns]
    if _NETLOGO_STEP in names[: min(map(position.__getitem__, outputs))]:
        first_result = names.index(_NETLOGO_STEP)
    else:  # Dakota writes the variables and then the responses
        first_result = min(map(position.__getitem__, outputs)) if names[0] == "evalid" else len(names)
    with_outputs = {column.file for column in outputs}
    apart = any(column.file not in with_outputs for column in candidates)
    declared = any(column.role == "input" for column in candidates)
    reasons = {}
    for column in candidates:
        if column.role == "input":
            continue
        if column.role == "output" or position[column] > first_result:
            reasons[column] = "another result: it stands among the outputs"
        elif _DAKOTA_RESPONSE.fullmatch(plain_name(column.name)):
            reasons[column] = "another result: Dakota names it as a response"
        elif apart and column.file in with_outputs:
            reasons[column] = "another result: it is in the outputs' file"
        elif declared and not apart:
            reasons[column] = "not among the file's inputs"
    return reasons


def _by_relations(
    table: Table, candidates: list[Column], outputs: list[Column], failure_values: Sequence[str]
) -> dict[Column, str]:
    """The results, run numbers and seeds that only their values give away."""
    samples: dict[str, Sample] = {}
    for column in (*candidates, *outputs):
        if column in outputs or is_numeric(column):
            values = table.output_numbers(column, failure_values if column in outputs else (), Faults())
            samples[column.name] = [math.nan if value is None else value for value in values]
        else:
            samples[column.name] = [text_of(cell) for cell in column.cells]
    first_output = min(map(table.columns.index, outputs))
    later = set(table.columns[first_output:])
    failed = _gaps(samples[outputs[0].name])
    reasons = {
        column: "another result: it has no value just where the runs failed"
        for column in candidates[1:]
        if column.role is None and len(failed) > (column not in later) and _gaps(samples[column.name]) == failed
    }
    rest = [column for column in candidates if column not in reasons]
    relations = Relations({column.name: samples[column.name] for column in (*rest, *outputs[:3])})
    names = [column.name for column in outputs[:3]]
    suspects = {column: reason for column in rest if (reason := _looks_like_identifier(column))}
    if 2 * len(suspects) <= len(rest):  # else the design is one of whole numbers
        others = [column.name for column in rest if column not in suspects]
        reasons |= {it: reason for it, reason in suspects.items() if not relations.matters(it.name, others, names)}
    rest = [column for column in rest if column not in reasons]
    found = relations.find_results(
        [column.name for column in rest if column not in later],
        [column.name for column in rest if column in later],
        names,
        {column.name for column in rest if column.role == "input" and not (column.positional and column.array is None)},
    )
    reasons |= {column: found.results[column.name] for column in rest if column.name in found.results}
    if found.doubtful:
        shown = few([quoted(name) for name in found.doubtful])
        table.notes.append(f"Taken as inputs, though the columns before them largely determine them: {shown}.")
    inputs = [column.name for column in rest if column not in reasons]
    if last := [name for name in inputs[-1:] if found.dependent == [name] and len(inputs) > 2]:
        table.notes.append(f"{quoted(last[0])} moves with the columns before it. If it is a result, ignore it.")
    unsure = [quoted(it.name) for it in rest if it in later and it not in reasons and relations.varies(it.name)]
    if unsure and rest[0] not in later:
        table.notes.append(f"Taken as inputs, though they follow an output: {few(unsure)}. Ignore any result.")
    return reasons


def _gaps(sample: Sample) -> list[int]:
    return [at for at, value in enumerate(sample) if value != value]


def _looks_like_identifier(column: Column) -> str | None:
    values = whole_numbers(column.cells)
    if is_counter(values):
        return "counts the rows, in another order"
    if values and len(values) >= _LEAST_LABELS and not column.unit and all(a < b for a, b in pairwise(values)):
        return "rises from row to row, as job numbers do"
    if values is None or column.unit or len(values) < 8 or len(set(values)) < 0.98 * len(values):
        return None
    from_zero = min(values) < 0.25 * max(values)
    return "looks like random seeds" if from_zero and max(values) - min(values) > _LEAST_SEED_RANGE else None
