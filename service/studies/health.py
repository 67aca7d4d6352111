"""What an operator watches."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from service.store import Database
from service.store.columns import Now
from service.store.schema import fitters, studies
from service.studies.core.ledger import STUDIES
from service.studies.core.rows import StudyRow

_READY_FOR = 12.0  # seconds after its last heartbeat for which a fitter counts as ready: four heartbeats


@dataclass(frozen=True)
class Overview:
    """The database's time, the number of ready fitters, and every study's row."""

    now: float
    fitters: int
    studies: list[StudyRow]


def fitters_alive(db: Database) -> int:
    """How many fitters have had a recent heartbeat."""
    with db.read() as connection:
        return _count_ready(connection)


def overview(db: Database) -> Overview:
    """The figures behind the metrics."""
    with db.read() as connection:
        found = connection.execute(STUDIES.order_by(studies.c.name)).all()
        return Overview(found[0][0] if found else 0.0, _count_ready(connection), [StudyRow(*row[1:]) for row in found])


def _count_ready(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(fitters.c.seen_at > Now() - _READY_FOR)).scalar_one()
