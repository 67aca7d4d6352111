"""The service: its server, its fitters, and the tasks of whoever looks after its database.

An argument left as None comes from the GSA_ variable of that name, or else from its default. Importing this package
is quick: each function imports what it needs.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from service.collector import importing
from service.errors import ServiceError

if TYPE_CHECKING:
    from service.store import Database

__all__ = [
    "ServiceError",
    "backup_database",
    "create_token",
    "embedded",
    "list_tokens",
    "private",
    "revoke_token",
    "run_fitter",
    "serve",
    "upgrade_database",
]


def serve(
    host: str | None = None,
    port: int | None = None,
    database: str | None = None,
    fitters: int | None = None,
    root_path: str | None = None,
) -> None:
    """Run the API, the dashboard and the fitters until SIGTERM or Ctrl-C."""
    from service import settings
    from service.processes import server, sockets

    chosen = settings.load(host=host, port=port, database=database, fitters=fitters, root_path=root_path)
    with sockets.listen(chosen.host, chosen.port) as listener:
        server.run(chosen, listener)


@contextmanager
def private(database: str | None = None) -> Iterator[tuple[str, str]]:
    """A service on a free loopback port that ends with the caller. Yields its URL and the one token that it accepts."""
    from service.processes import children

    with children.private_server(database) as address:
        yield address


@contextmanager
def embedded(database: str | None = None) -> Iterator[tuple[str, str]]:
    """As `private`, but in threads of this process: quicker to start, for a caller that only waits for its replies."""
    with importing():
        from service import settings
        from service.processes.embedded import fitting, serving
        from service.store import open_database
    chosen = settings.load(database=database, root_path="")
    with closing(open_database(chosen.database)) as db, fitting(db, chosen), serving(db, chosen) as address:
        yield address


def run_fitter(database: str | None = None) -> None:
    """Run one fitter until SIGTERM or Ctrl-C."""
    from service import settings
    from service.processes import fitting

    fitting.run(settings.load(database=database))


def create_token(name: str, role: str, study: str | None = None, database: str | None = None) -> str:
    """A new token. It cannot be shown again."""
    from service.access import tokens

    with _opened(database, create=True) as db:
        return tokens.create(db, name, role, study)


def list_tokens(database: str | None = None) -> list[dict[str, str | None]]:
    """Each token's name, role, study, created_at and revoked_at."""
    from service.access import tokens

    with _opened(database, create=False) as db:
        return tokens.listing(db)


def revoke_token(name: str, database: str | None = None) -> None:
    """Takes effect at the token's next request."""
    from service.access import tokens

    with _opened(database, create=False) as db:
        tokens.revoke(db, name)


def upgrade_database(database: str | None = None) -> str:
    """Bring the tables up to this release, and say what was done."""
    from service import settings
    from service.store import opening

    with closing(opening.connect(settings.load(database=database).database, create=True)) as db:
        before, after = opening.migrate(db)
    if before == after:
        return f"{db.label} is up to date (schema {after})."
    return f"{db.label} has been {f'upgraded from schema {before} to' if before else 'set up with schema'} {after}."


def backup_database(destination: Path, database: str | None = None) -> None:
    """Copy a SQLite database to a new file, while it is in use."""
    from service import settings
    from service.store import opening

    with closing(opening.connect(settings.load(database=database).database, create=False)) as db:
        db.backup(Path(destination))


def _opened(database: str | None, *, create: bool) -> "closing[Database]":
    from service import settings
    from service.store import open_database

    return closing(open_database(settings.load(database=database).database, create=create))
