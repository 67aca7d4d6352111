"""Tell: record results. A value that is stored is never overwritten."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NotRequired

from pydantic import ConfigDict, Field
from sqlalchemy import bindparam
from typing_extensions import TypedDict

from service import limits
from service.access.callers import Actor
from service.errors import Invalid
from service.store import Database
from service.store.schema import runs
from service.studies.core import progress
from service.studies.core.bodies import Body, Id, Label
from service.studies.core.ledger import SEARCH, Ledger, change, chunks
from service.studies.core.rows import OPEN, TRIES, Run
from service.studies.runs.readings import Malformed, Reading, Result, read

__all__ = ["Outcome", "Receipt", "Result", "Tell", "record_all", "tell"]

Verdict = Literal["recorded", "repeated", "amended", "conflict"]

_AT_POINTS = SEARCH.where(runs.c.digest.in_(bindparam("digests", expanding=True)))


class Told(Body):
    id: Id | None = Field(default=None, description="The run that this answers. Leave it out for a run of your own.")
    inputs: dict[str, Any] | None = None
    outputs: dict[str, Any] | None = Field(
        default=None, description="Every output by name: a number, or null for no value."
    )
    failure: str | None = Field(default=None, description="Why the run gave nothing.")
    retry: bool = Field(default=False, description="Hand a failed run out again, up to three tries in all.")
    metadata: dict[str, Any] | None = None
    version: Label | None = Field(default=None, description="The simulator's version.")
    seed: int | None = Field(default=None, ge=0, lt=2**63, description="The seed of a run of your own.")


class Tell(Body):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"results": [{"id": 17, "outputs": {"y": -9.1}}, {"id": 18, "failure": "solver diverged"}]}]
        }
    )

    results: list[Told] = Field(max_length=limits.BATCH)
    worker: Label | None = Field(default=None, description="Who ran them, if not the worker that holds the lease.")


class Acknowledgement(TypedDict):
    id: int
    outcome: Verdict
    excluded: NotRequired[bool]
    message: NotRequired[str]


class Receipt(TypedDict):
    results: list[Acknowledgement]
    state: progress.State
    reason: progress.Reason | None


@dataclass(frozen=True)
class Outcome:
    id: int
    outcome: Verdict
    failed: bool
    excluded: bool
    reason: str | None  # why it is excluded


def tell(db: Database, name: str, body: Tell, by: Actor) -> Receipt:
    def act(ledger: Ledger) -> Receipt:
        outcomes = record_all(ledger, [Result(**vars(told), worker=body.worker) for told in body.results])
        state, reason = progress.state_of(ledger.row, ledger.setup)
        return Receipt(results=[_acknowledge(outcome) for outcome in outcomes], state=state, reason=reason)

    return change(db, name, by, act)


def record_all(ledger: Ledger, results: Sequence[Result], table: bool = False) -> list[Outcome]:
    """Record every result, or refuse them all. `table`: they come from a file, which may be sent again."""
    known = ledger.load({told.id for told in results if told.id is not None and 0 < told.id <= limits.LARGEST_ID})
    readings = _read_all(ledger, results, known)
    twins = _twins(ledger, [reading for reading in readings if reading.told.id is None], known)
    outcomes = []
    for reading in readings:
        if reading.told.id is not None:
            run = known[reading.told.id]
            verdict = _answer(ledger, run, reading)
        elif (table or not _may_recur(ledger, reading)) and (twin := _take_twin(twins[reading.digest], reading)):
            run, verdict = twin, _answer(ledger, twin, reading)
        else:
            run, verdict = _add_own(ledger, reading), "recorded"
        excluded = run.state == "excluded"
        reason = (run.reason if run.excluded else ledger.setup.out_of_range(run.inputs)) if excluded else None
        outcomes.append(Outcome(run.id, verdict, reading.failure is not None, excluded, reason))
    progress.check_exhaustion(ledger)
    if ledger.row.demands and (ledger.row.queued or not progress.new_points_allowed(ledger.row, ledger.setup)):
        ledger.wake_waiters()  # they need no fit now
    return outcomes


def _read_all(ledger: Ledger, results: Sequence[Result], known: dict[int, Run]) -> list[Reading]:
    readings, errors = [], []
    for index, told in enumerate(results):
        try:
            readings.append(read(ledger.setup, told, known.get(told.id or 0)))
        except Malformed as fault:
            field = f"results[{index}].{fault.field}"
            errors.append((told.label or field, f"{told.label or field}: {fault.problem}"))
            if len(errors) == 100:
                break
    if errors:
        raise Invalid.of(errors)
    return readings


def _twins(ledger: Ledger, own: list[Reading], known: dict[int, Run]) -> defaultdict[int, list[Run]]:
    """The finished runs at the points of the user's own, latest first."""
    twins: defaultdict[int, list[Run]] = defaultdict(list)
    for digests in chunks(list({reading.digest for reading in own})):
        for run in sorted(ledger.query(_AT_POINTS, digests=digests), key=lambda run: -run.id):
            if run.status not in OPEN:
                twins[run.digest].append(known.get(run.id, run))
    return twins


def _may_recur(ledger: Ledger, reading: Reading) -> bool:
    """A random simulator that counts things can give the same result twice, and then both are news."""
    values = (reading.outputs or {}).values()
    whole = all(value is None or value.is_integer() for value in values)
    return ledger.study.stochastic and reading.told.seed is None and whole


def _take_twin(twins: list[Run], reading: Reading) -> Run | None:
    """The stored run that this one repeats or completes. Each serves once, so a table keeps its equal rows."""
    fallback = None
    for index in reversed(range(len(twins))):
        run = twins[index]
        if reading.told.seed not in (None, run.seed):
            continue
        verdict = _compare(run, reading)
        if verdict == "repeated":
            return twins.pop(index)
        if verdict == "amended" and fallback is None and not run.excluded:
            fallback = index
    return None if fallback is None else twins.pop(fallback)


def _compare(run: Run, reading: Reading) -> Verdict:
    """What a result is to a run that has finished."""
    if reading.outputs is None:
        if run.status == "completed":
            return "conflict"
        return "amended" if run.lost else "repeated"
    if run.outputs is None:
        return "amended"
    pairs = [(run.outputs.get(name), value) for name, value in reading.outputs.items() if value is not None]
    if any(old is not None and old != new for old, new in pairs):
        return "conflict"
    return "amended" if any(old is None for old, _ in pairs) else "repeated"


def _answer(ledger: Ledger, run: Run, reading: Reading) -> Verdict:
    if run.status == "queued" and reading.told.retry and run.failure is not None and run.failure == reading.failure:
        return "repeated"
    verdict = "recorded" if run.status in OPEN else _compare(run, reading)
    if verdict == "conflict":
        refused = {"outputs": reading.outputs, "failure": reading.failure, "metadata": reading.metadata}
        ledger.note("conflict", {"id": run.id, **refused, "worker": reading.told.worker, "stands": run.outputs})
    elif verdict != "repeated":
        if reading.outputs is not None:
            ledger.row.streak = 0
        elif verdict == "recorded":
            ledger.row.last_failure = reading.failure
            if reading.told.retry and run.tries < TRIES:
                run.status, run.failure = "queued", reading.failure
                ledger.put(run)
                return verdict
            ledger.row.streak += 1
        _store(ledger, run, reading)
    return verdict


def _add_own(ledger: Ledger, reading: Reading) -> Run:
    run = ledger.add("completed", reading.inputs, "user", reading.digest)
    run.seed = reading.told.seed
    run.set_aside = ledger.setup.out_of_range(run.inputs) is not None
    _store(ledger, run, reading)
    return run


def _store(ledger: Ledger, run: Run, reading: Reading) -> None:
    if run.outputs is None:
        run.outputs = reading.outputs
        run.worker = reading.told.worker or run.worker
        run.told_by, run.finished_at = ledger.author, ledger.now
        run.metadata, run.version = reading.metadata, reading.version
    else:
        filled = {name: value for name, value in (reading.outputs or {}).items() if value is not None}
        run.outputs = run.outputs | filled
        run.metadata = (reading.metadata or {}) | (run.metadata or {}) or None
    run.status = "failed" if run.outputs is None else "completed"
    run.failure, run.lost = reading.failure, False
    if reading.told.exclude is not None:
        run.excluded, run.reason = True, reading.told.exclude
    ledger.put(run, refit=True)


def _acknowledge(outcome: Outcome) -> Acknowledgement:
    reply = Acknowledgement(id=outcome.id, outcome=outcome.outcome)
    if outcome.excluded:
        reply["excluded"] = True
        reply["message"] = f"Stored, but excluded from the indices. {outcome.reason or ''}".strip()
    if outcome.outcome == "conflict":
        reply["message"] = "Another result stands, and this one is kept in the events. To redo the run, exclude it."
    return reply
