"""What the operations ask of a database, whichever it is."""

import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Literal

from sqlalchemy import Connection, exc

from service.errors import Unavailable

Signal = Literal["work", "news"]  # for fitters: something is due; for servers: a wait may be over

_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError, sqlite3.OperationalError)


class Database(ABC):
    """Connections and wake-up signals. A block that ends without an error has been committed to disk."""

    label: str  # safe to print: no password
    has_one_writer = False  # whether a write to one study makes the writes to all others wait
    reads_at_once = False  # whether a read waits for no lock and no network

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """Each statement sees what is committed when it starts."""

    @abstractmethod
    def snapshot(self) -> AbstractContextManager[Connection]:
        """All statements see the same moment."""

    @abstractmethod
    def write(self, *, patient: bool = True) -> AbstractContextManager[Connection]:
        """One transaction. Lock the study's row before touching anything of the study's.

        One that is not `patient` has other studies to see to, and gives up on a row that stays locked.
        """

    @abstractmethod
    def migration(self) -> AbstractContextManager[Connection]:
        """A transaction that may change tables, which one process at a time can hold."""

    @abstractmethod
    def notify(self, signal: Signal) -> None:
        """Wake the listeners of `signal`. A signal may be lost, so listeners also poll."""

    @abstractmethod
    def listen(self, signal: Signal, wake: Callable[[], object]) -> None:
        """Call `wake`, from any thread, whenever `signal` is notified."""

    @abstractmethod
    def prepare(self) -> None:
        """Make the lasting settings, once the database is known to be one that this release may write."""

    @abstractmethod
    def backup(self, destination: Path) -> None:
        """Copy the database while it is in use."""

    @abstractmethod
    def close(self) -> None: ...


@contextmanager
def outages() -> Iterator[None]:
    """Turn a full disk or a lost connection into a refusal that invites another try."""
    try:
        yield
    except _OUTAGES as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0].rstrip(".")
        raise Unavailable(
            f"The database is not available ({cause}). Check that it is up and its disk has room, then try again."
        ) from error
