"""Reading who did what."""

from typing import Any

from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from service.names import timestamp
from service.store import Database
from service.store.schema import events
from service.studies.core.ledger import find
from service.studies.core.paging import Paging

MARKED = ("changed", "excluded", "included", "imported", "voided")  # the kinds that can make the indices jump


class Event(TypedDict):
    id: int
    at: str
    by: str
    kind: str
    runs: int
    detail: dict[str, Any]


class EventPage(TypedDict):
    events: list[Event]
    next: int | None


def page(db: Database, name: str, paging: Paging) -> EventPage:
    """One page of a study's events."""
    with db.read() as connection:
        row, _ = find(connection, name)
        found = connection.execute(paging.of(select(events).where(events.c.study_id == row.id), events.c.id)).all()
    shown = [_view(event) for event in found[: paging.limit]]
    return EventPage(events=shown, next=shown[-1]["id"] if len(found) > len(shown) else None)


def marks(connection: Connection, study_id: int) -> list[Event]:
    """The events that can make the indices jump, for marking on the history."""
    marked = select(events).where(events.c.study_id == study_id, events.c.kind.in_(MARKED)).order_by(events.c.id)
    return [_view(event) for event in connection.execute(marked)]


def _view(event: Any) -> Event:
    return Event(
        id=event.id, at=timestamp(event.at), by=event.author, kind=event.kind, runs=event.runs, detail=event.detail
    )
