"""Column types and a clock that behave alike on both databases."""

import json
import re
from typing import Any

from sqlalchemy import Dialect, Double, Text, TypeDecorator
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")

compact_json = json.JSONEncoder(separators=(",", ":")).encode  # `json.dumps` would make an encoder for each value


def storable(text: str | None) -> str | None:
    """PostgreSQL cannot hold NUL, nor UTF-8 half a surrogate pair: each becomes U+FFFD."""
    return text and _UNSTORABLE.sub("\ufffd", text)


class UserText(TypeDecorator[str]):
    """A user's text."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return storable(value)


class Json(TypeDecorator[Any]):
    """JSON as ASCII text, which keeps every float's last bit, the order of keys and any NUL."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else compact_json(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


class Now(FunctionElement[float]):
    """Seconds since 1970 by the database's clock, the one clock that all servers share."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"
