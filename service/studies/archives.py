"""A whole study as JSON Lines, to move it between databases: a header, one line for each row, and a count."""

import io
from collections.abc import Iterator
from typing import IO, Annotated, Any, Literal

from pydantic import Field, ValidationError
from sqlalchemy import Table, exc, insert, select

from gsa_engine.spec import explain
from service import limits
from service.access.callers import Actor
from service.errors import Conflict, Invalid
from service.store import Database
from service.store.columns import compact_json
from service.store.schema import analyses, events, history, runs
from service.studies.core import curves, progress, retries, setups
from service.studies.core.bodies import Body, Id, parse_json
from service.studies.core.ledger import Ledger, change, look_up
from service.studies.core.rows import Status
from service.studies.core.setups import method_as_written
from service.studies.results.analyses import study_under
from service.studies.runs.validation import has_value
from service.studies.settings import catalog

Time = Annotated[float, Field(ge=0, le=1e11)]
Tally = Annotated[int, Field(ge=0, le=limits.LARGEST_ID // 2)]


class _Header(Body):
    format: Literal["gsa-study"]
    version: Literal[1]
    study: dict[str, Any]
    original: dict[str, Any]
    created_at: Time
    paused: bool
    precise: bool
    position: Tally
    streak: Tally
    last_failure: str | None


class _Run(Body):
    id: Id
    status: Status
    inputs: list[bool | int | float | str]
    outputs: dict[str, float | list[float | None] | None] | None
    gradients: dict[str, dict[str, float]] | None = None
    failure: str | None
    lost: bool
    excluded: bool
    reason: str | None
    chosen_by: Annotated[str, Field(pattern=r"^\w{1,20}$")]
    position: Tally | None
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None
    rerun_of: Id | None
    tries: Tally
    worker: str | None
    told_by: str | None
    version: str | None
    metadata: dict[str, Any] | None
    created_at: Time
    expires_at: Time | None
    finished_at: Time | None
    fidelity: str | None = None


class _Event(Body):
    at: Time
    author: str
    kind: str
    runs: Tally
    detail: dict[str, Any]


class _Milestone(Body):
    at: Time
    runs: Tally
    last_event: Tally
    half_width: float | None
    outputs: dict[str, dict[str, Any]]


class _Analysis(Body):
    """Only the request: a fitter answers it again."""

    created_at: Time
    author: str
    method: str | dict[str, Any]
    assumed: dict[str, Any] | None = None


_ROWS: dict[str, tuple[Table, type[Body]]] = {
    "run": (runs, _Run),
    "event": (events, _Event),
    "history": (history, _Milestone),
    "analysis": (analyses, _Analysis),
}
_STATE = ("created_at", "paused", "precise", "position", "streak", "last_failure")


def export(db: Database, name: str, file: IO[bytes]) -> None:
    """Writes the study as it is at one moment."""

    def write(line: dict[str, Any]) -> None:
        file.write(compact_json(line).encode() + b"\n")

    with db.snapshot() as connection:
        row, setup = look_up(connection, name)
        header = {"format": "gsa-study", "version": 1, "study": setup.definition, "original": setup.original}
        write(header | {field: getattr(row, field) for field in _STATE})
        count = 0
        for kind, (table, model) in _ROWS.items():
            rows = select(*table.c[tuple(model.model_fields)]).filter_by(study_id=row.id).order_by(table.c.id)
            for page in (
                connection.execute(rows.execution_options(yield_per=setup.runs_at_once)).mappings().partitions()
            ):
                lines = [dict(stored) for stored in page]
                if table is runs and setup.curves:
                    values = curves.by_run(connection, row.id, [run["id"] for run in lines])
                    lines = [run | {"outputs": curves.with_lists(run["outputs"], values[run["id"]])} for run in lines]
                for line in lines:
                    write({kind: line})
                count += len(lines)
        write({"end": count})


def restore(db: Database, archive: bytes, name: str | None, by: Actor) -> catalog.StudyView:
    """All of the study or none of it, under its own name or a new one."""
    lines = _lines(archive)
    number, first = next(lines, (1, None))
    if not isinstance(first, dict) or first.get("format") != "gsa-study":
        raise Invalid.at("body", "this is not a whole study. Make one with `gsa export NAME --whole`.")
    if first.get("version") != 1:
        raise Invalid.at("body", "this study was exported by a newer release. Upgrade gsa-service to restore it.")
    header = _validated(_Header, first, number)
    renamed = {} if name is None else {"name": name}
    study, original = (setups.parse(header[part] | renamed) for part in ("study", "original"))
    by.require_study(study.name)
    setup = setups.checked(setups.Setup(study, setups.definition_of(original)))

    def taken(_: Ledger) -> catalog.StudyView:
        raise Conflict(f'A study named "{study.name}" exists. Restore this one under another name.')

    try:
        with db.write() as connection:
            ledger = catalog.begin(connection, setup, by)
            vars(ledger.row).update({field: header[field] for field in _STATE})
            _restore_rows(ledger, lines)
            ledger.note("restored", {"from": header["study"].get("name")})
            progress.check_exhaustion(ledger)
            view = catalog.view_of(ledger)
            retries.keep(connection, ledger.row.id, by.retry, view, ledger.now)
    except catalog.NameTaken:
        return change(db, study.name, by, taken)  # or the first reply, if this is a retry
    except exc.IntegrityError:
        raise Invalid.at("body", "two runs have the same place in the design. Export the study again.") from None
    db.notify("work")
    return view


def _restore_rows(ledger: Ledger, lines: Iterator[tuple[int, Any]]) -> None:
    counts = dict.fromkeys(_ROWS, 0)
    for number, line in lines:
        if line == {"end": sum(counts.values())} and next(lines, None) is None:
            ledger.row.last_event = counts["event"]
            return
        if not (isinstance(line, dict) and len(line) == 1 and (kind := next(iter(line))) in _ROWS):
            raise _damaged(number, "lines are missing, or do not belong here")
        table, model = _ROWS[kind]
        fields = _validated(model, line[kind], number)
        counts[kind] += 1
        if kind == "run":
            _restore_run(ledger, fields, number)
            continue
        if kind == "analysis":
            method = method_as_written(study_under(ledger.setup, fields["method"]).method)
            fields |= {"method": method, "done": False, "attempts": 0, "runs": 0}
        ledger.connection.execute(insert(table), fields | {"study_id": ledger.row.id, "id": counts[kind]})
    raise Invalid.at("body", "the file has been cut short. Export the study again.")


def _restore_run(ledger: Ledger, fields: dict[str, Any], line: int) -> None:
    outputs, defined = fields["outputs"] or {}, ledger.setup.curves
    try:
        values = {name: defined[name].read(outputs.pop(name)) for name in defined if outputs.get(name) is not None}
    except ValueError:
        raise _damaged(line, f"a curve of run {fields['id']} does not fit its axis") from None
    sound = (
        fields["id"] == ledger.row.last_run + 1
        and len(fields["inputs"]) == len(ledger.setup.inputs)
        and all(abs(value) < 1e308 for value in fields["inputs"] if not isinstance(value, str))
        and not any(isinstance(value, list) for value in outputs.values())
        and (fields["status"] == "completed") == has_value(outputs, values)
        and fields["fidelity"] in ledger.setup.costs.fidelities
        and (fields["position"] is None or fields["position"] < ledger.row.position)
    )
    if not sound:
        raise _damaged(line, f"run {fields['id']} does not fit its study")
    run = ledger.add(fields["status"], fields["inputs"], fields["chosen_by"], fidelity=fields["fidelity"])
    vars(run).update(fields)
    if values:
        ledger.set_outputs(run, {}, values)
    run.set_aside = ledger.setup.out_of_range(run.inputs) is not None
    if run.status == "leased" and run.due_state() == "excluded":
        run.status = "returned"
    ledger.put(run, refit=True)
    if run.id % ledger.setup.runs_at_once == 0:
        ledger.flush()


def _lines(archive: bytes) -> Iterator[tuple[int, Any]]:
    for number, line in enumerate(io.BytesIO(archive), 1):
        try:
            if line.strip():
                yield number, parse_json(line, finite=True, nesting=limits.NESTING + 4)
        except Invalid:
            yield number, None


def _validated(model: type[Body], fields: Any, line: int) -> dict[str, Any]:
    try:
        return dict(model.model_validate(fields))
    except ValidationError as refusal:
        raise _damaged(line, explain(refusal.errors(), fields)[0][1].rstrip(".")) from None


def _damaged(line: int, cause: str) -> Invalid:
    return Invalid.at(f"line {line}", f"the file is damaged ({cause}). Export the study again.")
