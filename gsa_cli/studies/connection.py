"""How a command reaches a study: at a server's address, or through a service of its own on a database."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

import service
from gsa_cli.terminal import Problem, warn
from gsa_client import Client
from service import addresses

Name = Annotated[str, typer.Argument(help="The study's name.")]
Url = Annotated[str | None, typer.Option(metavar="URL", help="A running server (GSA_URL). Its token: GSA_TOKEN.")]
Database = Annotated[
    str | None, typer.Option(metavar="URL", help="The database (GSA_DATABASE).", show_default="sqlite:///gsa.db")
]


def server_address(url: str | None, database: str | None) -> str | None:
    """The server to use, or None for a service of the command's own. Options overrule the environment."""
    if url and database:
        raise typer.BadParameter("give --url or --database, not both.")
    return url or (None if database else os.environ.get("GSA_URL") or None)


@contextmanager
def connect(
    url: str | None, database: str | None, *, create: bool = False, working: bool = False, first_contact: float = 0
) -> Iterator[Client]:
    """A client. Only a command that can `create` a study may leave a new SQLite file behind.

    A command that is `working` on runs gets a service in other processes, where a fit holds up no simulator.
    `first_contact` is how many seconds a server may take to come up, for a command that is started beside it.
    """
    if address := server_address(url, database):
        with Client(address) as client:
            if first_contact:
                client._transport.patient(first_contact, cache(warn)).request("GET", "/healthz")
            yield client
        return
    if not create and (missing := absent_file(database)):
        raise Problem(f"There is no database at {missing}. Name one with --database, or a server with --url.")
    with (service.private if working else service.embedded)(database) as (own, secret), Client(own, secret) as client:
        yield client


def database_address(database: str | None) -> str:
    """The option, else the environment, else the default."""
    return database or os.environ.get("GSA_DATABASE") or "gsa.db"


def absent_file(database: str | None) -> Path | None:
    """The SQLite file that `database` names, if it does not exist."""
    place = addresses.parse(database_address(database))
    return place if isinstance(place, Path) and not place.exists() else None
