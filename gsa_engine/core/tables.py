"""The tables that list a protocol's implementations, one line for each."""

import importlib
from collections.abc import Iterable
from typing import Any

from pydantic import GetPydanticSchema
from pydantic_core import core_schema


def implementations(package: str, *entries: str) -> tuple[Any, ...]:
    """The classes named as "module:Class" within a package, so that a new one needs no import beside its line."""
    places = (entry.split(":") for entry in entries)
    return tuple(getattr(importlib.import_module(f"{package}.{module}"), name) for module, name in places)


def key_of(table: Iterable[str]) -> GetPydanticSchema:
    """Makes a field take a table's keys only, as a `Literal` of them would."""
    return GetPydanticSchema(lambda _type, _handler: core_schema.literal_schema(list(table)))
