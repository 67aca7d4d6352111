"""The simulator's versions in a study's runs, and which of them the user has accepted as one model.

An acceptance is stored as an event, so it has an author and travels with an export.
"""

import shlex

from pydantic import ConfigDict, Field
from sqlalchemy import Connection, func, select
from typing_extensions import TypedDict

from service.access.callers import Actor
from service.errors import Conflict, Invalid
from service.names import counted
from service.store import Database
from service.store.schema import events, runs, searched_study
from service.studies.core.bodies import Body, Label
from service.studies.core.ledger import Ledger, change, find

_MOST_ACCEPTED = 100  # in one request
_MOST_NAMED = 5  # in a refusal


class Acceptance(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"versions": ["solver 4.1", "solver 4.2"]}]})

    versions: list[Label] = Field(max_length=_MOST_ACCEPTED, description="Two or more that are the same model.")


class SimulatorVersions(TypedDict):
    completed: dict[str, int]
    accepted: list[list[str]]


def completed_by_version(connection: Connection, study_id: int) -> dict[str, int]:
    """How many of the completed runs each version made, the earliest version first."""
    stated = (searched_study == study_id, runs.c.state == "completed", runs.c.version.is_not(None))
    counts = select(runs.c.version, func.count()).where(*stated).group_by(runs.c.version).order_by(func.min(runs.c.id))
    return {row[0]: row[1] for row in connection.execute(counts)}


def accepted_sets(connection: Connection, study_id: int) -> list[frozenset[str]]:
    """The sets of versions that are one model. Acceptances that share a version are joined."""
    sets: list[frozenset[str]] = []
    details = select(events.c.detail).filter_by(study_id=study_id, kind="accepted").order_by(events.c.id)
    for detail in connection.scalars(details):
        new = frozenset(detail["versions"])
        sets = [one for one in sets if not one & new] + [new.union(*(one for one in sets if one & new))]
    return sets


def listing(db: Database, name: str) -> SimulatorVersions:
    """The versions of the runs in use, and the sets that are one model."""
    with db.snapshot() as connection:
        return _listing(connection, find(connection, name)[0].id)


def accept(db: Database, name: str, body: Acceptance, by: Actor) -> SimulatorVersions:
    """Take these versions as the same model."""
    versions = list(dict.fromkeys(body.versions))
    if len(versions) < 2:
        raise Invalid.at("versions", "name two different versions or more, such as the old one and the new.")

    def act(ledger: Ledger) -> SimulatorVersions:
        if not any(one.issuperset(versions) for one in accepted_sets(ledger.connection, ledger.row.id)):
            ledger.note("accepted", {"versions": versions})
            ledger.revise()  # the warnings, and so the stop rule, depend on it
            ledger.flush()
        return _listing(ledger.connection, ledger.row.id)

    return change(db, name, by, act)


def require_known(ledger: Ledger, version: str) -> None:
    """Refuse a simulator whose version is new to the study's runs, and say the two ways on."""
    completed = completed_by_version(ledger.connection, ledger.row.id)
    if not completed or version in completed:
        return
    if any(version in one and one & completed.keys() for one in accepted_sets(ledger.connection, ledger.row.id)):
        return
    name, old = ledger.row.name, list(completed)[:_MOST_NAMED]
    held = " and ".join(f'{counted(completed[one], "run")} of "{one}"' for one in old)
    redo = "".join(f"\n  gsa exclude {name} {_option(one)} --rerun" for one in old)
    raise Conflict(
        f'The simulator\'s version is "{version}", but {name} has {held}.\n'
        f"If the model has changed, redo the old runs:{redo}\n"
        f"If it gives the same results, accept them as the same model:\n"
        f"  gsa accept {name} {' '.join(map(_option, [*old, version]))}\n"
        "Then start again."
    )


def _option(version: str) -> str:
    return f"--version {shlex.quote(version)}"


def _listing(connection: Connection, study_id: int) -> SimulatorVersions:
    accepted = [sorted(one) for one in accepted_sets(connection, study_id)]
    return SimulatorVersions(completed=completed_by_version(connection, study_id), accepted=accepted)
