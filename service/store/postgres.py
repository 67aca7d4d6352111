"""PostgreSQL: any number of servers and fitters, which take turns on each study's row."""

import math
import select
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import URL, Connection, Engine, create_engine, event

from service.errors import ServiceError, Unavailable
from service.store.database import Database, Signal, outages

_MIGRATION_LOCK = int.from_bytes(b"gsa")
# Without these a dead network would hold a request for a quarter of an hour.
_CONNECTION = {"connect_timeout": "5", "keepalives_idle": "10", "keepalives_interval": "5", "keepalives_count": "3"}
_SESSION = (
    "SET lock_timeout = '60s'",
    "SET idle_in_transaction_session_timeout = '10min'",  # a frozen server must not hold a study for ever
    "SET enable_seqscan = off",  # a plan that was made while a table was small is kept as it grows
    "SET jit = off",
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'",
)


class Postgres(Database):
    """A `Database` on PostgreSQL."""

    def __init__(self, url: URL) -> None:
        self.label = url.set(query={}).render_as_string(hide_password=True)
        url = url.set(drivername="postgresql+psycopg", query={**_CONNECTION, "client_encoding": "utf8", **url.query})
        try:
            self._writer = _engine(url, "READ COMMITTED")
            self._reader = _engine(url, "AUTOCOMMIT")
        except ImportError:
            raise ServiceError("PostgreSQL needs its driver: pip install 'gsa-service[postgres]'.") from None
        self._closed = threading.Event()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with outages(), self._reader.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        with outages(), self._writer.connect() as connection:
            yield connection.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def write(self, *, patient: bool = True) -> Iterator[Connection]:
        with outages(), self._writer.begin() as connection:
            if not patient:
                connection.exec_driver_sql("SET LOCAL lock_timeout = '500ms'")
            yield connection

    @contextmanager
    def migration(self) -> Iterator[Connection]:
        with self.write() as connection:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            yield connection

    def prepare(self) -> None:
        """PostgreSQL's settings are all made per connection."""

    def notify(self, signal: Signal) -> None:
        with suppress(Unavailable), self.read() as connection:
            connection.exec_driver_sql(f"NOTIFY gsa_{signal}")

    def listen(self, signal: Signal, wake: Callable[[], object]) -> None:
        import psycopg

        arguments = self._reader.dialect.create_connect_args(self._reader.url)[1]

        def relay() -> None:
            while not self._closed.is_set():
                with suppress(psycopg.Error), psycopg.connect(**arguments, autocommit=True) as connection:
                    connection.execute(f"LISTEN gsa_{signal}")
                    while not self._closed.is_set():
                        for _ in connection.notifies(timeout=1):
                            wake()
                self._closed.wait(1)

        threading.Thread(target=relay, name="signals", daemon=True).start()

    def backup(self, destination: Path) -> None:
        raise ServiceError("This command copies SQLite files. Back up PostgreSQL with pg_dump.")

    def close(self) -> None:
        self._closed.set()
        self._writer.dispose()
        self._reader.dispose()


def _engine(url: URL, isolation: str) -> Engine:
    engine = create_engine(
        url,
        isolation_level=isolation,
        pool_size=8,
        max_overflow=0,
        pool_pre_ping=True,
        pool_use_lifo=True,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute("; ".join(_SESSION))
        connection.commit()

    ping, pinged = engine.dialect.do_ping, WeakKeyDictionary[Any, float]()

    def ping_unless_sure(connection: Any) -> bool:
        """Spares a busy server one round trip in six. A database that has restarted has closed the socket."""
        if time.monotonic() - pinged.get(connection, -math.inf) < 1 and _is_quiet(connection):
            return True
        pinged[connection] = time.monotonic()
        return ping(connection)

    engine.dialect.do_ping = ping_unless_sure  # type: ignore[method-assign, assignment]
    return engine


def _is_quiet(connection: Any) -> bool:
    if connection.closed:
        return False
    watch = select.poll()
    watch.register(connection.fileno(), select.POLLIN)
    return not watch.poll(0)
