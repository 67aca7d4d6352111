"""A new study together with its runs: both, or neither."""

from collections.abc import Callable

from service import tables
from service.access.callers import Actor
from service.errors import Conflict, NotFound
from service.store import Database
from service.studies.core import setups
from service.studies.core.ledger import find
from service.studies.core.setups import Setup
from service.studies.runs import imports
from service.studies.settings import catalog


def create(db: Database, setup: Setup, table: tables.RunTable, by: Actor, abandoned: Callable[[], bool]) -> None:
    """Never adds to a study that exists. Stores nothing if the caller has `abandoned` the request by the end."""
    by.require_study(setup.study.name)
    setups.checked(setup)
    try:
        with db.write() as connection:
            ledger = catalog.begin(connection, setup, by)
            ledger.note("created", {})
            imports.record_table(ledger, table)
            ledger.flush()
            if abandoned():
                raise Conflict("The upload was cancelled, and nothing is stored.")
    except catalog.NameTaken:
        raise Conflict(taken(setup.study.name)) from None
    for signal in ledger.signals:
        db.notify(signal)


def exists(db: Database, name: str) -> bool:
    """Whether a study has this name."""
    try:
        with db.read() as connection:
            find(connection, name)
    except NotFound:
        return False
    return True


def taken(name: str) -> str:
    """The refusal of a name that is in use."""
    return f'A study named "{name}" exists. Choose another name, or add these runs to it with `gsa import`.'
