"""From a URL to a database whose tables are those of this release."""

import socket
from collections.abc import Sequence
from pathlib import Path

from gsa_migrations import REVISIONS, VERSION_TABLE, upgrade
from sqlalchemy import Connection, exc, inspect, text

from service import addresses
from service.errors import ServiceError, Unavailable
from service.store.database import Database
from service.store.postgres import Postgres
from service.store.schema import metadata
from service.store.sqlite import OWNER_ONLY, Sqlite, check_version


def open_database(url: str, *, create: bool = True, peers: Sequence[socket.socket] = ()) -> Database:
    """Connect, and bring the tables up to date. One written by a newer release is refused untouched."""
    db = connect(url, create=create, peers=peers)
    try:
        migrate(db)
    except BaseException:
        db.close()
        raise
    return db


def scratch_database(url: str) -> Database:
    """A new database that no later release will open, and so has no version. Alembic would take longer than a fit."""
    db = connect(url, create=True)
    db.prepare()
    with db.write() as connection:
        metadata.create_all(connection, checkfirst=False)
    return db


def connect(url: str, *, create: bool, peers: Sequence[socket.socket] = ()) -> Database:
    """The database at an address, without looking at its tables or migrating them."""
    place = addresses.parse(url)
    return _sqlite(place.resolve(), create, peers) if isinstance(place, Path) else Postgres(place)


def _sqlite(path: Path, create: bool, peers: Sequence[socket.socket]) -> Sqlite:
    check_version()
    try:
        if not path.exists():
            if not create:
                raise ServiceError(f"There is no database at {path}. Name one with --database.")
            path.touch(OWNER_ONLY)
        return Sqlite(path, peers)
    except OSError as error:
        raise ServiceError(f"Cannot create the database {path}: {error.strerror}. Check its folder.") from None


def migrate(db: Database) -> tuple[str | None, str]:
    """Returns the schema's version before and after."""
    try:
        with db.read() as connection:
            found = _version(connection, db)
        db.prepare()
        if found != REVISIONS[-1]:
            with db.migration() as connection:
                found = _version(connection, db)  # another process may have got there first
                if found != REVISIONS[-1]:
                    upgrade(connection)
    except Unavailable as error:
        raise Unavailable(f"Cannot open {db.label}. {error}") from None
    except exc.DatabaseError as error:
        cause = str(error.orig).partition("\n")[0]
        raise ServiceError(f"Cannot use {db.label} as the database: {cause}. Name another with --database.") from None
    return found, REVISIONS[-1]


def _version(connection: Connection, db: Database) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    found: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is not None and found not in REVISIONS:
        raise ServiceError(
            f"{db.label} was written by a newer release (schema {found}; this release knows up to {REVISIONS[-1]}). "
            "It has not been touched. Upgrade gsa-service to open it."
        )
    return found
