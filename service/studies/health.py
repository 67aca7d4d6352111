"""What an operator watches."""

from dataclasses import dataclass

from service.store import Database
from service.store.schema import studies
from service.studies import claims
from service.studies.ledger import STUDIES
from service.studies.rows import StudyRow


@dataclass(frozen=True)
class Overview:
    now: float
    fitters: int
    studies: list[StudyRow]


def fitters_alive(db: Database) -> int:
    with db.read() as connection:
        return claims.alive(connection)


def overview(db: Database) -> Overview:
    with db.read() as connection:
        found = connection.execute(STUDIES.order_by(studies.c.name)).all()
        return Overview(found[0][0] if found else 0.0, claims.alive(connection), [StudyRow(*row[1:]) for row in found])
