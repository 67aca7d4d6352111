"""A server's process: the API, with fitters as its children."""

import logging
import signal
import socket
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from service import logs
from service.access import peers, tokens
from service.collector import importing
from service.errors import Conflict, Unavailable
from service.processes import children, sockets
from service.settings import Settings
from service.store import Database, open_database

log = logging.getLogger("gsa.server")


def run(
    settings: Settings, listener: socket.socket, secret: str | None = None, opened: Callable[[], None] = lambda: None
) -> None:
    """With a `secret`, the server answers to that alone."""
    logs.configure(settings.log_level)
    # uvicorn raises again the signal that stopped it. As an exception it lets the fitters be stopped in good order.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        lines = [[stack.enter_context(end) for end in socket.socketpair()] for _ in range(settings.fitters)]
        db = stack.enter_context(closing(open_database(settings.database, peers=[near for near, _ in lines])))
        stack.enter_context(children.fitters(settings.model_dump(), [far for _, far in lines]))
        opened()
        _serve(db, settings, listener, secret)
    log.info("Stopped")


def _say_who_gets_in(db: Database, listener: socket.socket) -> None:
    """If the server has no tokens. Where its owner cannot be told from other users, it makes the first."""
    with suppress(Unavailable, Conflict):  # the database has just gone away, or another server made the first token
        if not tokens.any_exists(db):
            _start_without_tokens(db, listener)


def _start_without_tokens(db: Database, listener: socket.socket) -> None:
    if not sockets.is_loopback(listener):
        log.warning("This server has no tokens, and refuses every request until `gsa token create` has made one.")
    elif peers.can_be_told(listener):
        log.info("This server has no tokens, so it answers only you. `gsa token create` lets others in.")
    else:
        token = tokens.create(db, "owner", "admin", None)
        print(  # not in the log, which never holds a token
            "This system cannot tell which user a connection is from, so every request needs a token. Yours is shown "
            f"only this once. Sign in to the dashboard with it, and for the commands set\nGSA_TOKEN={token}",
            flush=True,
        )


def _serve(db: Database, settings: Settings, listener: socket.socket, secret: str | None) -> None:
    # Imported late, so that the fitters load the engine at the same time.
    with importing():
        from threadpoolctl import threadpool_limits

        from service.processes.http_server import HttpServer

        server = HttpServer(db, settings, listener, secret)
    log.info("Serving %s at %s%s/", db.label, sockets.url_of(listener), settings.root_path)
    if secret is None:
        _say_who_gets_in(db, listener)
    with threadpool_limits(1):
        server.run([listener])
