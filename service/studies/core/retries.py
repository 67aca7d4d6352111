"""Idempotency: a reply is stored in the transaction that earned it, so a retry gets it again and changes nothing."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select, tuple_

from service.access.callers import RetryKey
from service.errors import Invalid
from service.store import Database
from service.store.columns import Now
from service.store.schema import replies

_KEPT_FOR = 7 * 86_400  # seconds: a week, far longer than any client goes on retrying
_RECALL = select(replies.c.fingerprint, replies.c.body).where(
    replies.c.study_id == bindparam("study"), replies.c.key == bindparam("key")
)
_KEEP = insert(replies)


def recall(connection: Connection, study_id: int, retry: RetryKey | None) -> Any:
    """The reply stored under this key, or None. Refuses a key that came with another request."""
    if retry is None:
        return None
    earlier = connection.execute(_RECALL, {"study": study_id, "key": retry.key}).first()
    if earlier is not None and earlier.fingerprint != retry.fingerprint:
        raise Invalid.at("Idempotency-Key", "this key came earlier with another request. Use a new key for each one.")
    return None if earlier is None else earlier.body


def keep(
    connection: Connection, study_id: int, retry: RetryKey | None, reply: Mapping[str, Any] | None, now: float
) -> None:
    """A reply with no runs is not kept: it changed nothing, and a retry should get what there is by then."""
    if retry is not None and reply is not None and reply.get("runs") != []:
        row = {"study_id": study_id, "key": retry.key, "fingerprint": retry.fingerprint, "created_at": now}
        connection.execute(_KEEP, row | {"body": reply})


def forget_old(db: Database) -> None:
    """Delete the replies that no retry will come for, in pieces that hold up no writer."""
    while True:
        with db.write() as connection:
            cutoff = connection.execute(select(Now())).scalar_one() - _KEPT_FOR
            old = select(replies.c.study_id, replies.c.key).where(replies.c.created_at < cutoff).limit(1000)
            if not connection.execute(
                delete(replies).where(tuple_(replies.c.study_id, replies.c.key).in_(old))
            ).rowcount:
                return
