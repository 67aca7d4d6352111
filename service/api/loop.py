"""The workers' loop: ask, renew and tell."""

import time

from fastapi import Request, Response

from service.access.callers import Actor
from service.api.routing import STUDY, Db, Worker, new_router, reply, streamed_reply, to_json
from service.api.waiting import Room
from service.errors import ServiceError
from service.studies.runs import asks, leases, tells

router = new_router("ask and tell")


@router.post(f"{STUDY}/suggestions", response_model=asks.Suggestions)
async def ask(name: str, request: Request, db: Db, room: Room, by: Worker, body: asks.Ask | None = None) -> Response:
    """Lease the next runs."""
    body = body or asks.Ask()
    deadline = time.monotonic() + body.wait

    async def lease(piece: asks.Ask, caller: Actor) -> asks.Suggestions:
        pending = asks.PendingAsk(db, name, piece, caller)
        return await room.until(request, piece.wait, pending.attempt, pending.abandon, "write")

    if (
        not asks.may_be_large(body)
        or len(pieces := await room.in_turn(name, "read", asks.pieces, db, name, body, by)) == 1
    ):
        return reply(await lease(body, by))
    whole, parts = None, []
    for count, caller in pieces:
        try:
            got = await lease(
                body.model_copy(update={"count": count, "wait": max(deadline - time.monotonic(), 0)}), caller
            )
        except ServiceError:
            if whole is None:
                raise
            break  # the runs that are leased already must reach their worker
        whole = got if whole is None else whole | {"fell_back": whole["fell_back"] + got["fell_back"]}
        if got["runs"]:
            parts.append(await room.in_turn(name, "read", to_json, got["runs"]))
        if len(got["runs"]) < count:
            break
    return streamed_reply(whole or {}, "runs", parts)


@router.post(f"{STUDY}/results", response_model=tells.Receipt)
async def tell(name: str, body: tells.Tell, db: Db, room: Room, by: Worker) -> Response:
    """Record simulator results. A 200 means that they are on disk; a 422, that none of them is."""
    return reply(await room.in_turn(name, "write", tells.tell, db, name, body, by))


@router.post(f"{STUDY}/leases", response_model=leases.Renewed)
async def renew(name: str, body: leases.Renewal, db: Db, room: Room, by: Worker) -> Response:
    """Renew a worker's leases, or give its runs back."""
    return reply(await room.in_turn(name, "write", leases.renew, db, name, body, by))
