"""SQLite: one file, one writer at a time, in turn."""

import os
import select
import socket
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, QueuePool, create_engine

from service.errors import ServiceError, Unavailable
from service.store.database import Database, Signal, outages
from service.system import file_lock

OWNER_ONLY = 0o600  # of a new database and a backup. SQLite gives its journals the database's permissions
_OLDEST_VERSION = (3, 34)  # RHEL 9's. It has no RETURNING, no DROP COLUMN and no ->>
_WRITE_WAIT_SECONDS = 60  # seconds that a writer waits for its turn
_NETWORK_FILE_SYSTEMS = (
    *("nfs", "cifs", "smb", "lustre", "gpfs", "beegfs", "ceph", "glusterfs", "panfs", "wekafs", "afs", "9p"),
    *("fuse", "virtiofs", "vboxsf", "dvs", "pvfs", "ocfs", "gfs"),
)


class Sqlite(Database):
    """A `Database` in one SQLite file."""

    has_one_writer = True

    def __init__(self, path: Path, peers: Sequence[socket.socket] = ()) -> None:
        """`peers` lead to the processes that share signals with this one: a server's fitters, or the reverse."""
        self.label = str(path)
        self._path = path
        self._peers = peers
        for peer in peers:
            peer.setblocking(False)  # a signal that does not fit is dropped
        self._listeners: dict[Signal, Callable[[], object]] = {}
        self._turn = threading.Lock()
        self._inode = path.stat().st_ino
        self._permissions = path.stat().st_mode & 0o666  # the lock's too: whoever can open that can stop all writers
        self._engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=QueuePool, pool_size=8, max_overflow=-1, pool_use_lifo=True
        )

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{_uri(self._path)}?mode=rw",
            timeout=_WRITE_WAIT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
            uri=True,
        )
        # EXTRA is FULL, and also syncs the folder when a rollback journal is deleted.
        connection.executescript("PRAGMA synchronous=EXTRA; PRAGMA fullfsync=ON; PRAGMA foreign_keys=ON")
        return connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        self._check_file()
        with outages(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        with self.read() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def write(self, *, patient: bool = True) -> Iterator[Connection]:
        with self._in_turn(), self.read() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # SQLite ignores FOR UPDATE
            yield connection
            connection.commit()

    @contextmanager
    def migration(self) -> Iterator[Connection]:
        with self._in_turn(), self.read() as connection:
            try:
                # Alembic alters a table by copying and dropping it, which would cascade to its children.
                connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
                connection.commit()
            finally:
                connection.invalidate()

    def prepare(self) -> None:
        # A write-ahead log needs shared memory, which machines that share a file do not have.
        mode = "delete" if is_on_network(self._path, _mounts()) else "wal"
        with self._in_turn(), self.read() as connection:
            self.reads_at_once = connection.exec_driver_sql(f"PRAGMA journal_mode={mode}").scalar() == "wal"

    @contextmanager
    def _in_turn(self) -> Iterator[None]:
        """Queue behind other threads, then other processes. SQLite's own retrying lets a writer starve."""
        if not self._turn.acquire(timeout=_WRITE_WAIT_SECONDS):
            raise Unavailable("The database is busy with a long write. Try again.")
        try:
            with file_lock(f"{self._path}-lock", self._permissions):  # without it, SQLite's own locks protect the data
                yield
        finally:
            self._turn.release()

    def _check_file(self) -> None:
        """An open connection would go on writing to a deleted file, and those results would vanish with it."""
        try:
            inode = self._path.stat().st_ino
        except OSError as error:
            raise Unavailable(f"The database's file is gone ({error.strerror}). Put it back, then try again.") from None
        if inode != self._inode:
            self._engine.dispose()
            self._inode = inode

    def notify(self, signal: Signal) -> None:
        if signal in self._listeners:
            self._listeners[signal]()
            return
        for peer in self._peers:
            with suppress(OSError):
                peer.send(b"!")

    def listen(self, signal: Signal, wake: Callable[[], object]) -> None:
        self._listeners[signal] = wake

        def relay() -> None:
            with suppress(OSError, ValueError):
                while all(peer.recv(4096) for peer in select.select(self._peers, [], [])[0]):
                    wake()

        if self._peers:
            threading.Thread(target=relay, name="signals", daemon=True).start()

    def backup(self, destination: Path) -> None:
        if destination.exists():
            raise ServiceError(f"{destination} exists already. Name a new file for the backup.")
        partial = destination.with_name(f"{destination.name}.{os.getpid()}.partial")
        try:
            partial.touch(OWNER_ONLY)
            with closing(self._connect()) as source, closing(sqlite3.connect(partial)) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode=delete")  # whole in one file
            partial.replace(destination)
        except (sqlite3.Error, OSError) as error:
            raise ServiceError(f"Cannot write {destination} ({error}). Check its folder and the room left.") from None
        finally:
            with suppress(OSError):
                partial.unlink()

    def close(self) -> None:
        self._engine.dispose()


def check_version() -> None:
    """Refuse a SQLite library that is too old, before it touches a file."""
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        raise ServiceError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and {'.'.join(map(str, _OLDEST_VERSION))} or newer is "
            "needed. Use another Python, such as conda-forge's, or a PostgreSQL database."
        )


def _uri(path: Path) -> str:
    """SQLite takes no host in a URI, so a Windows share's server becomes part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _mounts() -> str | None:
    try:
        return Path("/proc/self/mounts").read_text("utf-8", errors="replace")
    except OSError:
        return None


def is_on_network(path: Path, mounts: str | None) -> bool:
    """Whether `path` may be shared between machines, going by Linux's table of mounts. With no table, assume so."""
    if mounts is None:
        return True
    kind, depth = "", -1
    for line in mounts.splitlines():
        _, folder, file_system, *_ = line.split(" ")
        mount = Path(folder.replace("\\040", " "))
        if path.is_relative_to(mount) and len(mount.parts) >= depth:
            kind, depth = file_system, len(mount.parts)
    return kind.startswith(_NETWORK_FILE_SYSTEMS)
