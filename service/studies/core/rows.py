"""A study's and a run's stored rows, and what their columns mean."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

# `queued` runs are owed (a retry or a redo) and hold their place in the budget; `returned` ones were given back.
Status = Literal["leased", "queued", "returned", "completed", "failed"]
OPEN: tuple[Status, ...] = ("leased", "queued", "returned")
SPENT = ("completed", "failed", "leased", "queued")  # the states that count against the budget
STATES = (*SPENT, "returned", "excluded")
TRIES = 3  # times that a run is handed out before it counts as failed
INTERIM = 2**62  # a `queue_revision` that is never out of date; see service/fitter/interim.py


@dataclass
class StudyRow:
    """A row of `gsa_studies`: a study's state and counters."""

    id: int
    name: str
    spec_key: str  # new with every change of settings: names cached copies, and voids fits under way
    created_at: float
    active_at: float
    paused: bool = False
    precise: bool = False  # the stop rule has been met
    exhausted: bool = False  # no new point is left
    streak: int = 0  # failures in a row
    last_failure: str | None = None

    # The runs in each state, and the counters behind new ids and points.
    leased: int = 0
    queued: int = 0
    returned: int = 0
    completed: int = 0
    failed: int = 0
    excluded: int = 0
    cheaper: dict[str, dict[str, int]] | None = None  # of those, each cheaper fidelity's, by state
    last_run: int = 0
    last_event: int = 0
    position: int = 0  # in the space-filling or fixed design

    revision: int = 0  # rises with everything that a fit must take in
    pulse: int = 0  # rises with everything that may end a request's wait

    # The queue of points that the criterion has chosen.
    points: int = 0
    queue_revision: int = -1  # asks take the queue without waiting if they began at this revision or before
    dry: bool = False  # the criterion had fewer points than it was asked for
    adopted: bool = False  # the published hyperparameters have chosen points for a worker
    batch: int = 0  # the size of the last ask. Before the first no points are prepared, since it may never come
    demands: dict[str, list[float]] | None = None  # for each waiting ask, [points, until]

    # The fitters' side.
    fit_revision: int = -1
    awaited: int = -1  # the latest revision whose indices someone waits for
    due_since: float | None = None
    not_before: float = 0.0
    claimed_by: str | None = None
    attempts: int = 0  # fits that failed in a row, or whose fitter died
    fit_error: str | None = None
    half_width: float | None = None
    blocked_by: list[str] | None = None
    leader: dict[str, Any] | None = None
    forecast: dict[str, Any] | None = None

    @property
    def uid(self) -> str:
        """Tells the study from a deleted one of the same name. A restored study has that of the exported one."""
        # The letter in front keeps a spreadsheet from reading it as a number.
        return f"s{hashlib.blake2b(repr(float(self.created_at)).encode(), digest_size=6).hexdigest()}"

    @property
    def has_interim_queue(self) -> bool:
        """Whether the queue's points serve though results have come since they were chosen."""
        return self.queue_revision == INTERIM

    @property
    def spent(self) -> int:
        """The runs that count against the budget."""
        return self.completed + self.failed + self.leased + self.queued

    def by_fidelity(self, *states: str) -> dict[str | None, int]:
        """The runs in these states: the last fidelity's under None, then those of each other that has had any."""
        cheaper = {name: sum(held.get(state, 0) for state in states) for name, held in (self.cheaper or {}).items()}
        return {None: sum(getattr(self, state) for state in states) - sum(cheaper.values()), **cheaper}  # type: ignore[dict-item]

    def count(self, state: str, fidelity: str | None, change: int) -> None:
        """Add to the runs in a state."""
        vars(self)[state] += change
        if fidelity is not None:  # in new dicts, by which a ledger sees the change
            held = (self.cheaper or {}).get(fidelity, {})
            self.cheaper = (self.cheaper or {}) | {fidelity: held | {state: held.get(state, 0) + change}}


@dataclass
class Run:
    """A row of `gsa_runs`: one point, and its lease or result."""

    study_id: int
    id: int
    status: Status
    inputs: list[Any]  # in the study's order
    digest: int
    chosen_by: str
    created_at: float
    state: str = ""  # the count that it is in: its status, or `excluded`
    excluded: bool = False  # by a user
    set_aside: bool = False  # outside the inputs' present range
    reason: str | None = None
    fidelity: str | None = None  # None: the last, which is also that of a study without fidelities
    position: int | None = None
    seed: int | None = None
    rerun_of: int | None = None
    tries: int = 0
    worker: str | None = None
    expires_at: float | None = None  # set only while it is leased
    outputs: dict[str, float | str | None] | None = None  # a curve is here by its digest; see curves.py
    gradients: dict[str, dict[str, float]] | None = None  # by output, then by input
    failure: str | None = None
    lost: bool = False  # failed by its workers' silence, which says nothing about the simulator
    metadata: dict[str, Any] | None = None
    version: str | None = None
    told_by: str | None = None
    finished_at: float | None = None
    revision: int | None = None  # the study's, when the run last changed in a way that matters to a fit

    def due_state(self) -> str:
        """The count that the run belongs in."""
        return "excluded" if self.excluded or self.set_aside else self.status


class Point(NamedTuple):
    """Where a run is to be made."""

    inputs: list[Any]
    fidelity: str | None = None


def digest_of(values: Sequence[Any], fidelity: str | None = None) -> int:
    """The same number for the same point and fidelity, whether a value is written 3 or 3.0."""
    values = values if fidelity is None else [*values, fidelity]
    text = ascii([value if isinstance(value, str | bool) else value + 0.0 for value in values])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), signed=True)
