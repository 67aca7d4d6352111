"""The workers' loop: ask, renew and tell."""

from fastapi import Request, Response

from service.api.routing import STUDY, Db, Worker, new_router, reply
from service.api.waiting import Room
from service.studies import leases, results, suggestions

router = new_router("ask and tell")


@router.post(f"{STUDY}/suggestions", response_model=suggestions.Suggestions)
async def ask(
    name: str, request: Request, db: Db, room: Room, by: Worker, body: suggestions.Ask | None = None
) -> Response:
    """Lease the next runs."""
    body = body or suggestions.Ask()
    asking = suggestions.Asking(db, name, body, by)
    return reply(await room.until(request, body.wait, asking.attempt, asking.abandon, "write"))


@router.post(f"{STUDY}/results", response_model=results.Receipt)
async def tell(name: str, body: results.Tell, db: Db, room: Room, by: Worker) -> Response:
    """Record simulator results. A 200 means that they are on disk; a 422, that none of them is."""
    return reply(await room.in_turn(name, "write", results.tell, db, name, body, by))


@router.post(f"{STUDY}/leases", response_model=leases.Renewed)
async def renew(name: str, body: leases.Renewal, db: Db, room: Room, by: Worker) -> Response:
    """Renew a worker's leases, or give its runs back."""
    return reply(await room.in_turn(name, "write", leases.renew, db, name, body, by))
