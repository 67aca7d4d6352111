"""`gsa analyze`."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any

import typer

from gsa_cli.files.dependence import Dependence, adopt_observed, refuse_chosen_runs
from gsa_cli.files.studyfile import read_study, write_study
from gsa_cli.tables import TableFiles, import_summary, joined_bytes, with_read_options
from gsa_cli.terminal import Json, Problem, digits_apart, err, new_table, note, number, plain
from gsa_cli.views.events import Conditions, ShowRanges, read_condition, with_events
from gsa_cli.views.results import Report, current_indices, finish, print_result
from service.collector import importing
from service.errors import Ambiguous, ServiceError
from service.names import counted, few, study_name_for

_SHOWN = 40
_MOST_NAMES_SENT = 500  # they travel in the address, whose length is limited
_NO_PARAMETERS = ("name", "distribution", "unit", "inferred")


@with_read_options
def analyze(
    tables: TableFiles,
    output: Annotated[
        list[str] | None, typer.Option(metavar="COL", help="An output's column, or a pattern such as 'flux*'. Repeats.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="COL", help="An input's column, or a pattern. Repeats. By default, the rest."),
    ] = None,
    study: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the inputs from this study file instead of inferring them."),
    ] = None,
    *,
    options: dict[str, Any],
    method: Annotated[str | None, typer.Option(metavar="M", help="The method, if not auto.")] = None,
    dependence: Dependence = None,
    stochastic: Annotated[
        bool, typer.Option("--stochastic", help="The simulator is random, and a point's rows are replicates.")
    ] = False,
    event: Conditions = None,
    ranges: ShowRanges = False,
    study_to_write: Annotated[
        Path | None, typer.Option("--write-study", metavar="FILE", help="Write the study, to edit and go on from.")
    ] = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Print the indices of runs that already exist."""
    with importing():  # here, since the other commands and the help need not wait for SciPy
        from gsa_cli.studies.scratch import scratch_study
        from service.tables import ReadOptions

    table, curve, long = tables[0], options["curve"], options["long"]
    if study is not None and inputs:
        raise typer.BadParameter("the study file names the inputs; leave one of the two out.", param_hint="--input")
    for target in filter(None, (study_to_write, report)):
        if target.exists() and any(target.samefile(source) for source in (*tables, study) if source):
            raise Problem(f"{target} is being read, and would be overwritten. Choose another file name.")
    events = [read_condition(text) for text in event or ()]
    if events and not (study or output or curve or long):
        output = list(dict.fromkeys(one["of"] for one in events))
    data = joined_bytes(tables)
    if dependence and study:
        refuse_chosen_runs(data)
    spec = None if study is None else read_study(study).spec
    curves = [text.partition("=")[0].strip() for text in curve or ()]
    if spec is not None and (output or not set(curves) <= _outputs(spec).keys()):
        options["column"] = options["column"] or (None if curve or long else _all_names(spec, output or []))
        spec = _with_outputs(spec, [*curves, *(output or ())])
    said: list[str] = []
    if spec is None:
        draft = _draft(data, options, output, inputs, study_name_for(table.name), dependence, stochastic=stochastic)
        _show_assumptions(draft)
        spec, said = draft["study"], draft["notes"]
    elif lacking := _without_axis(spec, curves, long):
        axes = _axes(data, options, lacking)
        spec = spec | {"outputs": [axes.get(name, {}) | one for name, one in _outputs(spec).items()]}
    if method is not None:
        spec = {key: value for key, value in spec.items() if key != "criterion"} | {"method": method}
    spec = with_events(spec | {"stochastic": True} if stochastic else spec, events)
    with scratch_study(spec) as created:
        reply = created.import_table(data, ReadOptions.given(**options))
        for remark in reply["notes"]:
            if remark not in said and (study is not None or not remark.startswith("Kept as metadata")):
                note(remark)
        note(import_summary(reply))
        if dependence and study:
            spec = adopt_observed(created.served, spec)
        if study_to_write is not None:
            write_study(
                study_to_write, spec, f"Drafted from {table.name}. Check each input, then delete its `inferred`."
            )
            note(f"Wrote the study to {study_to_write}.")
        indices = current_indices(created)
        outputs = list(indices["outputs"].values())
        if all(one["status"] == "error" for one in outputs):
            raise Problem(outputs[0]["message"])
        if ranges or report:
            finish(created.served, indices, as_json=as_json, report=report, ranges=ranges)
        else:
            print_result(indices, {} if as_json else created.describe(), as_json=as_json)


def _draft(
    data: bytes,
    options: dict[str, Any],
    outputs: list[str] | None,
    inputs: list[str] | None,
    name: str = "table",
    dependence: str | None = None,
    *,
    stochastic: bool = True,
) -> dict[str, Any]:
    from service.studies.runs.imports import draft_study
    from service.tables import ReadOptions

    outputs, inputs, reading = (
        [*filter(None, outputs or ())],
        [*filter(None, inputs or ())],
        ReadOptions.given(**options),
    )
    try:
        return draft_study(
            data, reading, name, outputs, inputs, guess=False, dependence=dependence, stochastic=stochastic
        )
    except ServiceError as error:
        if [field for field, _ in error.errors] == ["output"]:
            raise typer.BadParameter("name the output's column, or give --study.", param_hint="--output") from None
        raise


def _axes(data: bytes, options: dict[str, Any], names: list[str]) -> dict[str, dict[str, Any]]:
    """The axis that the table gives each curve. A study names the inputs, so any answer about them will do."""
    try:
        draft = _draft(data, options, names, None)
    except Ambiguous as error:
        inputs = next(one["options"]["input"] for one in error.question["choices"] if "input" in one["options"])
        draft = _draft(data, options, names, inputs)
    return {one["name"]: {"axis": one["axis"]} for one in draft["study"]["outputs"] if "axis" in one}


def _all_names(spec: dict[str, Any], patterns: list[str]) -> list[str] | None:
    """A table with no header has a column for each of the study's outputs, even if only some are asked for."""
    inputs, outputs, chosen = (
        [
            str(it.get("name")) if isinstance(it, dict) else str(it)
            for it in side
            if not (isinstance(it, dict) and "of" in it)
        ]
        for side in (spec["inputs"], spec.get("outputs") or [], _with_outputs(spec, patterns)["outputs"])
    )
    if any("axis" in one for one in _outputs(spec).values()):
        return None
    return inputs + outputs if set(chosen) < set(outputs) and len(inputs + outputs) <= _MOST_NAMES_SENT else None


def _outputs(spec: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A study file's outputs by name. The file is not checked yet."""
    listed = spec.get("outputs", ["y"])
    each = [it if isinstance(it, dict) else {"name": it} for it in listed] if isinstance(listed, list) else []
    return {str(one.get("name")): one for one in each}


def _without_axis(spec: dict[str, Any], curves: list[str], long: str | None) -> list[str]:
    """The outputs that the table may have as curves, though the study gives them no axis."""
    return [name for name, one in _outputs(spec).items() if (long or name in curves) and not {"axis", "of"} & set(one)]


def _split(text: str, known: dict[str, Any]) -> list[str]:
    """The names in a list between commas; or the text itself, since a name may hold commas."""
    parts = [part.strip() for part in text.split(",")]
    return parts if text not in known and set(parts) <= known.keys() else [text]


def _with_outputs(spec: dict[str, Any], patterns: list[str]) -> dict[str, Any]:
    """The study with the named outputs in place of its own, whose settings they keep."""
    known = _outputs(spec)
    chosen: dict[str, Any] = {}
    for pattern in (name for text in patterns for name in _split(text, known)):
        names = (
            [pattern] if pattern in known else [name for name in known if fnmatchcase(name.lower(), pattern.lower())]
        )
        chosen |= {name: known[name] for name in names} or {pattern: {"name": pattern}}
    while parents := {str(one.get("of")) for one in chosen.values()} & known.keys() - chosen.keys():
        chosen = {name: known[name] for name in sorted(parents)} | chosen
    return spec | {"outputs": list(chosen.values())} if chosen else spec


def _show_assumptions(draft: dict[str, Any]) -> None:
    for remark in draft["notes"]:
        note(remark)
    inputs = draft["study"]["inputs"]
    source = f", inferred from {counted(draft['rows'], 'row')}" if any(each.get("inferred") for each in inputs) else ""
    note(f"Assumed {counted(len(inputs), 'input')}{source}:")
    table = new_table("Input", "Distribution", "Parameters")
    for each in inputs[:_SHOWN]:
        digits = digits_apart(each.get("values") or each.get("samples") or [each.get("lower"), each.get("upper")])
        parameters = [_parameter(key, value, digits) for key, value in each.items() if key not in _NO_PARAMETERS]
        table.add_row(plain(each["name"]), each.get("distribution", "as observed"), plain("; ".join(parameters)))
    err.print(table)
    if len(inputs) > _SHOWN:
        note(f"And {len(inputs) - _SHOWN:,} more; --write-study writes them all.")
    for each in (one for one in draft["study"]["outputs"] if "axis" in one):
        axis = each["axis"]
        points = axis.get("values") or [axis["start"], axis["stop"]]
        extent = (
            f"{counted(axis.get('count') or len(points), 'point')}, from {number(points[0])} to {number(points[-1])}"
        )
        note(f"The axis of {each['name']} is {axis['name']}: {extent}.")
    by_reason: dict[str, list[str]] = {}
    for column, reason in draft["left_out"].items():
        by_reason.setdefault(reason, []).append(column)
    for reason, columns in by_reason.items():
        note(f"Left out ({reason}): {few(columns, _SHOWN)}")


def _parameter(key: str, value: Any, digits: int) -> str:
    if key == "samples":
        return f"as in the column, from {number(min(value), digits)} to {number(max(value), digits)}"
    return f"{key} {few([number(each, digits) for each in (value if isinstance(value, list) else [value])], 10)}"
