"""An operation that cannot answer yet never blocks: it says so, and is tried again when its study has news."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import select

from service.store import Database
from service.store.schema import studies
from service.studies.core.ledger import chunks


@dataclass(frozen=True)
class NotYet:
    """Returned in place of a reply by an operation that must wait."""

    pulse: int  # try again once the study's pulse is another


def pulses(db: Database, names: Collection[str]) -> dict[str, int]:
    """Each named study's `pulse`, the counter that rises whenever a wait may be over."""
    with db.read() as connection:
        return {
            name: pulse
            for chunk in chunks(list(names))
            for name, pulse in connection.execute(
                select(studies.c.name, studies.c.pulse).where(studies.c.name.in_(chunk))
            )
        }
