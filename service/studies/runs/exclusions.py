"""Leaving runs out of the indices, taking them back, and redoing them. Nothing is deleted."""

from collections.abc import Iterator
from typing import Literal

from pydantic import ConfigDict, Field
from sqlalchemy import select
from typing_extensions import TypedDict

from service import limits
from service.access.callers import Actor
from service.errors import Invalid
from service.store import Database
from service.store.schema import runs
from service.studies.core import progress, setups
from service.studies.core.bodies import Body, Id, Label
from service.studies.core.ledger import Ledger, change, chunks
from service.studies.core.rows import Run


class Exclusion(Body):
    """Acts on the runs that match all of `ids`, `version` and `state` that are given."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"ids": [120, 121], "excluded": True, "reason": "bad build", "rerun": True}]}
    )

    ids: list[Id] | None = Field(default=None, max_length=limits.RUNS)
    version: Label | None = Field(default=None, description="The simulator's version.")
    state: Literal["completed", "failed"] | None = None
    excluded: bool = Field(default=True, description="False takes the runs back.")
    reason: str | None = Field(default=None, max_length=limits.FAILURE_CHARACTERS)
    rerun: bool = Field(default=False, description="Queue the same points under new ids.")


class Excluded(TypedDict):
    ids: list[int]
    queued: list[int]
    counts: progress.Counts
    state: progress.State


def apply(db: Database, name: str, body: Exclusion, by: Actor) -> Excluded:
    """Exclude or include the selected runs, and queue their points again if asked."""
    if body.ids is None and body.version is None and body.state is None:
        raise Invalid.at("ids", "say which runs you mean, by ids, version or state.")
    if body.rerun and not body.excluded:
        raise Invalid.at("rerun", "only excluded runs can be redone. Set excluded to true.")

    def act(ledger: Ledger) -> Excluded:
        row = ledger.row
        redone = select(runs.c.rerun_of).where(runs.c.study_id == row.id, runs.c.rerun_of.is_not(None))
        already_redone = set(ledger.connection.scalars(redone)) if body.rerun else set()
        changed, queued = [], []
        for run in _selected(ledger, body):
            if run.excluded != body.excluded:
                run.excluded, run.reason = body.excluded, body.reason if body.excluded else None
                withdraw(ledger, run)
                changed.append(run.id)
            if body.rerun and run.id not in already_redone and not run.set_aside:
                queued.append(_redo(ledger, run).id)
        if changed or queued:
            if body.excluded:
                row.streak = 0  # the failures have been seen to
            reopen(ledger)
            # A spoiled run must not live on in the hyperparameters, nor in a fit that is under way.
            ledger.drop_hyperparameters()
            row.spec_key = setups.register(ledger.setup)
            detail = {"ids": changed, "reason": body.reason, "version": body.version, "queued": queued}
            ledger.note("excluded" if body.excluded else "included", detail | {"old": not body.excluded})
        ledger.flush()
        expired = progress.expired_leases(ledger.connection, row, ledger.now)
        state, _ = progress.state_of(row, ledger.setup, expired)
        return Excluded(ids=changed, queued=queued, counts=progress.counts_of(row, ledger.setup, expired), state=state)

    return change(db, name, by, act)


def withdraw(ledger: Ledger, run: Run) -> None:
    """Keep a run that has just left the indices or come back. One that has left is nobody's to run."""
    if run.status == "leased":
        run.status, run.tries = "returned", run.tries - 1
    ledger.put(run, refit=True)


def reopen(ledger: Ledger) -> None:
    """The runs or settings that the stop rule and the queue rested on have changed."""
    ledger.row.precise = False
    ledger.row.fit_error, ledger.row.attempts, ledger.row.not_before = None, 0, 0.0
    ledger.clear_queue()
    ledger.revise()
    ledger.wake_waiters()


def _selected(ledger: Ledger, body: Exclusion) -> Iterator[Run]:
    conditions = []
    if body.version is not None:
        conditions.append(runs.c.version == body.version)
    if body.state is not None:
        conditions.append(runs.c.status == body.state)
    if body.ids is None:
        yield from ledger.walk(*conditions)
        return
    if (largest := max(body.ids, default=0)) > ledger.row.last_run:
        raise Invalid.at("ids", f"the study has no run {largest}. Its ids go up to {ledger.row.last_run}.")
    for ids in chunks(sorted(set(body.ids))):
        yield from ledger.walk(runs.c.id.in_(ids), *conditions)


def _redo(ledger: Ledger, old: Run) -> Run:
    new = ledger.add("queued", old.inputs, old.chosen_by, old.digest)
    new.rerun_of, new.seed = old.id, old.seed
    new.position, old.position = old.position, None  # so that it takes the old run's place in a paired design
    ledger.put(old)
    ledger.put(new)
    return new
