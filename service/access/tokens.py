"""Tokens. Only a hash is stored; a token has 256 random bits, so a fast hash is enough."""

import hashlib
import logging
import secrets

from sqlalchemy import bindparam, insert, select, update

from service import limits
from service.access.callers import ROLES, Actor
from service.errors import Conflict, Invalid, NotFound
from service.names import is_study_name, no_such_study, timestamp
from service.store import Database
from service.store.columns import Now
from service.store.schema import studies, tokens

log = logging.getLogger("gsa.tokens")

_BY_DIGEST = select(tokens.c.name, tokens.c.role, tokens.c.study).where(
    tokens.c.digest == bindparam("digest"), tokens.c.revoked_at.is_(None)
)
_ANY = select(tokens.c.id).limit(1)


def create(db: Database, name: str, role: str, study: str | None) -> str:
    """Store a new token and return its secret, which cannot be read again."""
    if role not in ROLES:
        raise Invalid.at("role", f'"{role}" is not a role. Choose from {", ".join(ROLES)}.')
    if not (name.strip() and name.isprintable() and len(name) <= limits.LABEL_CHARACTERS):
        raise Invalid.at("name", f"give the token a name of 1 to {limits.LABEL_CHARACTERS} printable characters.")
    if study is not None and not is_study_name(study):
        raise Invalid.at("study", "a study's name is 1 to 64 letters, digits, dots, underscores and hyphens.")
    token = f"gsa_{secrets.token_urlsafe(32)}"
    with db.write() as connection:
        if connection.scalar(_ANY.where(tokens.c.name == name, tokens.c.revoked_at.is_(None))):
            raise Conflict(f'There is a token named "{name}" already. Revoke it first, or choose another name.')
        row = {"digest": _digest(token), "name": name, "role": role, "study": study, "created_at": Now()}
        connection.execute(insert(tokens).values(row))
        known = connection.scalars(select(studies.c.name)).all() if study is not None else []
    if study is not None and study not in known:  # no error: a token may be made for a study that is still to come
        log.warning(
            "%s The token opens nothing until a study of that name is created. If that was a slip, revoke it.",
            no_such_study(study, known),
        )
    return token


def listing(db: Database) -> list[dict[str, str | None]]:
    """Every token's name, role, study and dates, revoked ones included."""
    with db.read() as connection:
        return [
            {"name": row.name, "role": row.role, "study": row.study}
            | {"created_at": timestamp(row.created_at), "revoked_at": timestamp(row.revoked_at)}
            for row in connection.execute(select(tokens).order_by(tokens.c.id))
        ]


def revoke(db: Database, name: str) -> None:
    """Make the token of that name invalid. Its row stays."""
    with db.write() as connection:
        live = update(tokens).where(tokens.c.name == name, tokens.c.revoked_at.is_(None))
        if not connection.execute(live.values(revoked_at=Now())).rowcount:
            raise NotFound(f'No token in use is named "{name}". `gsa token list` shows the names.')


def identify(db: Database, token: str) -> Actor | None:
    """The caller that a secret stands for, or None if it is unknown or revoked."""
    with db.read() as connection:
        row = connection.execute(_BY_DIGEST, {"digest": _digest(token)}).first()
    return None if row is None else Actor(*row)


def any_exists(db: Database) -> bool:
    """Whether a token was ever created. Revoked ones count: revoking the last must not open the server."""
    with db.read() as connection:
        return connection.scalar(_ANY) is not None


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
