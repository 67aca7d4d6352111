"""The workers' loop: ask, renew and tell."""

from fastapi import Request, Response

from service.api.routing import STUDY, Db, Worker, new_router, reply
from service.api.waiting import Room
from service.studies.runs import asks, leases, tells

router = new_router("ask and tell")


@router.post(f"{STUDY}/suggestions", response_model=asks.Suggestions)
async def ask(name: str, request: Request, db: Db, room: Room, by: Worker, body: asks.Ask | None = None) -> Response:
    """Lease the next runs."""
    body = body or asks.Ask()
    asking = asks.PendingAsk(db, name, body, by)
    return reply(await room.until(request, body.wait, asking.attempt, asking.abandon, "write"))


@router.post(f"{STUDY}/results", response_model=tells.Receipt)
async def tell(name: str, body: tells.Tell, db: Db, room: Room, by: Worker) -> Response:
    """Record simulator results. A 200 means that they are on disk; a 422, that none of them is."""
    return reply(await room.in_turn(name, "write", tells.tell, db, name, body, by))


@router.post(f"{STUDY}/leases", response_model=leases.Renewed)
async def renew(name: str, body: leases.Renewal, db: Db, room: Room, by: Worker) -> Response:
    """Renew a worker's leases, or give its runs back."""
    return reply(await room.in_turn(name, "write", leases.renew, db, name, body, by))
