"""Ask: lease runs to a worker."""

import secrets
import time
from dataclasses import replace
from itertools import accumulate
from typing import Any, Literal

from pydantic import ConfigDict, Field
from sqlalchemy import bindparam
from typing_extensions import TypedDict

from service import limits
from service.access.callers import Actor
from service.names import timestamp
from service.store import Database
from service.store.schema import runs
from service.studies.core import demands, progress
from service.studies.core.bodies import Body, Label, StudyUid
from service.studies.core.ledger import SEARCH, Ledger, change, describe, transact
from service.studies.core.rows import Run
from service.studies.core.waits import NotYet
from service.studies.runs import leases, versions
from service.studies.runs.points import NewRuns

_DEMAND_GRACE_SECONDS = 5  # by which an ask's demand for points outlasts its wait
_RETRY_SHARE = 0.1  # a worker with nothing to do asks again after this share of the time that the study has been quiet
_MAX_RETRY_SECONDS = 30
_VALUES_A_PIECE = 100_000  # runs times inputs in one transaction, which then lasts about a third of a second
_IN_STATE = SEARCH.where(runs.c.state == bindparam("state")).order_by(runs.c.id).limit(bindparam("count"))


class Ask(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"count": 4, "worker": "node-7"}]})

    count: int = Field(default=1, ge=1, le=limits.BATCH, description="The most runs to hand out. Fewer may come.")
    worker: Label | None = Field(default=None, description="Who will run them.")
    lease_seconds: float | None = Field(
        default=86_400, gt=0, le=limits.LEASE_SECONDS, description="Null never expires."
    )
    wait: float = Field(
        default=30, ge=0, le=limits.WAIT_SECONDS, description="Seconds to wait for an up-to-date choice."
    )
    fallback: bool = Field(default=True, description="After the wait, settle for older or space-filling points.")
    study_uid: StudyUid = None
    version: Label | None = Field(default=None, description="The simulator's. Refused if it is new to the study.")


class Suggestion(TypedDict):
    id: int
    inputs: dict[str, Any]
    chosen_by: str
    seed: int | None
    fidelity: str | None
    lease_expires_at: str | None


class Suggestions(TypedDict):
    state: progress.State
    reason: progress.Reason | None
    retry_after: int | None
    waiting_for: Literal["results", "fit"] | None
    fell_back: int
    study_uid: str
    runs: list[Suggestion]


def may_be_large(ask: Ask) -> bool:
    """Whether any study could need more than one piece for this ask."""
    return ask.count * limits.INPUTS > _VALUES_A_PIECE


def pieces(db: Database, name: str, ask: Ask, by: Actor) -> list[tuple[int, Actor]]:
    """An ask cut into counts that each hold the database briefly, each with an idempotency key of its own."""
    size = _VALUES_A_PIECE // len(describe(db, name).inputs)

    def caller(start: int) -> Actor:
        return replace(by, retry=replace(by.retry, key=f"{by.retry.key}+{start}")) if by.retry and start else by

    return [(min(size, ask.count - start), caller(start)) for start in range(0, ask.count, size)]


class PendingAsk:
    """One ask, through the attempts that it takes. An attempt leases all that it will, or nothing."""

    def __init__(self, db: Database, name: str, ask: Ask, by: Actor) -> None:
        self._db, self._name, self._ask, self._by = db, name, ask, by
        self._id = by.retry.key if by.retry else secrets.token_hex(8)  # a retry takes the place of its original
        self._deadline = time.monotonic() + ask.wait
        self._revision: int | None = None
        self._pulse = 0

    def attempt(self, last: bool) -> Suggestions | NotYet:
        """Lease runs, or say to wait for a fit. The `last` attempt always answers."""
        reply = change(self._db, self._name, self._by, lambda ledger: self._attempt(ledger, last))
        return NotYet(self._pulse) if reply is None else reply

    def abandon(self) -> None:
        """The caller has hung up."""
        transact(self._db, self._name, self._by.name, lambda ledger: demands.withdraw(ledger.row, self._id))

    def _attempt(self, ledger: Ledger, last: bool) -> Suggestions | None:
        row, setup, ask = ledger.row, ledger.setup, self._ask
        ledger.require_uid(ask.study_uid)
        if ask.version is not None and self._revision is None:
            versions.require_known(ledger, ask.version)
        demands.withdraw(row, self._id)
        expired = leases.expired(ledger, ask.count)
        if row.precise and expired:  # only the runs that are owed still go out
            leases.requeue_expired_redos(ledger)
            expired = []
        if self._revision is None:
            self._revision = row.revision
        if row.paused or progress.fit_keeps_failing(row) or progress.ending(row, setup):
            return _reply(ledger, [])

        old = expired + _in_state(ledger, "queued", min(row.queued, ask.count - len(expired)))
        if not row.precise:
            old += _within_budget(ledger, _in_state(ledger, "returned", min(row.returned, ask.count - len(old))))
        new = min(ask.count - len(old), progress.new_points_allowed(row, setup))
        initial = min(new, progress.initial_left(row, setup))
        chosen = new - initial  # for the criterion to choose
        others_out = bool(old or initial or row.leased)

        # A fit cannot help before the first result, or when it has just failed on these very results.
        no_fit_possible = not row.completed or (row.fit_error is not None and row.fit_revision >= self._revision)
        current = row.queue_revision >= self._revision and (ask.fallback or row.fit_revision >= self._revision)
        ready = current and (row.dry or row.points >= min(chosen, demands.LARGEST_QUEUE))
        must_wait = chosen > 0 and not (ready or no_fit_possible)
        if must_wait and not last:
            return self._wait(ledger, chosen)

        new_runs = NewRuns(ledger)
        new_runs.draw_from_plan(initial)
        fell_back = 0
        row.batch = chosen or max(row.batch, 1)  # from the first ask on, a fitter prepares points ahead
        if chosen:
            if ready or ask.fallback:
                new_runs.draw_from_queue(chosen)
            if must_wait:
                demands.leave_behind(row, chosen, ledger.now, settled=ask.fallback)
                ledger.call_fitters(urgently=True)
                fill = ask.fallback
            elif no_fit_possible or row.dry:
                # With no result to come, no later fit could do better, so even `fallback: false` must move on.
                stuck = not (others_out or new_runs.made or row.fit_error)
                fill = stuck or (ask.fallback and not (initial and row.completed))
            elif not (new_runs.made or old or last):  # the queue held only points that have been run since
                return self._wait(ledger, chosen)
            else:
                fill = False
            if fill:
                before = len(new_runs.made)
                new_runs.draw_from_plan(new - before)
                fell_back = len(new_runs.made) - before if must_wait or row.fit_error else 0

        handed = old + new_runs.made
        for run in handed:
            leases.grant(ledger, run, ask.worker, ask.lease_seconds)
        if new_runs.made:
            progress.check_exhaustion(ledger)
        elif new and progress.ending(row, setup):
            ledger.revise()  # the plan has run out, and an ended study gets a last, full fit
        return _reply(ledger, handed, "fit" if must_wait or (chosen and row.fit_error) else "results", fell_back)

    def _wait(self, ledger: Ledger, points: int) -> Suggestions | None:
        demands.enter(
            ledger.row, self._id, points, ledger.now + self._deadline - time.monotonic() + _DEMAND_GRACE_SECONDS
        )
        ledger.call_fitters(urgently=True)
        self._pulse = ledger.row.pulse
        return None


def _in_state(ledger: Ledger, state: str, count: int) -> list[Run]:
    return ledger.query(_IN_STATE, state=state, count=count) if count > 0 else []


def _within_budget(ledger: Ledger, returned: list[Run]) -> list[Run]:
    costs, left = ledger.setup.costs, progress.budget_left(ledger.row, ledger.setup)
    before = accumulate((costs.of_run(run.fidelity) for run in returned), initial=0.0)
    return [run for run, cost in zip(returned, before, strict=False) if costs.room(left - cost)]


def _reply(
    ledger: Ledger, handed: list[Run], cause: Literal["results", "fit"] = "results", fell_back: int = 0
) -> Suggestions:
    row = ledger.row
    state, reason = progress.state_of(row, ledger.setup)
    if state in ("running", "waiting"):
        state = "running" if handed else "waiting"
    # The longer a study has been quiet, the longer its runs take.
    retry_after = (
        1 if cause == "fit" else int(min(max((ledger.now - row.active_at) * _RETRY_SHARE, 1), _MAX_RETRY_SECONDS))
    )
    return Suggestions(
        state=state,
        reason=reason,
        retry_after=retry_after if state in ("waiting", "paused") else None,
        waiting_for=cause if state == "waiting" else None,
        fell_back=fell_back,
        study_uid=row.uid,
        runs=[
            Suggestion(
                id=run.id,
                inputs=ledger.setup.named(run.inputs),
                chosen_by=run.chosen_by,
                seed=run.seed,
                fidelity=ledger.setup.fidelity_name(run.fidelity),
                lease_expires_at=timestamp(run.expires_at),
            )
            for run in handed
        ],
    )
