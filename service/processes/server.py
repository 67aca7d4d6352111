"""A server's process: the API, with fitters as its children."""

import gc
import logging
import signal
import socket
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from service import logs
from service.access import tokens
from service.errors import Unavailable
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


def _has_no_tokens(db: Database) -> bool:
    """For a warning in the log alone, so a database that has just gone away must not end the server."""
    try:
        return not tokens.any_exists(db)
    except Unavailable:
        return False


def _serve(db: Database, settings: Settings, listener: socket.socket, secret: str | None) -> None:
    # Imported late, so that the fitters load the engine at the same time.
    import uvicorn
    from threadpoolctl import threadpool_limits

    from service.api.app import create_app

    loopback = sockets.is_loopback(listener)
    app = create_app(db, loopback=loopback, secret=secret, root_path=settings.root_path)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.waiting_room.close()  # waiting requests answer now, with what there is
            await super().shutdown(sockets)

    log.info("Serving %s at %s%s/", db.label, sockets.url_of(listener), settings.root_path)
    if secret is None and _has_no_tokens(db):
        log.warning(
            "This server is open: it has no tokens, so every user of this machine can read and change its studies. "
            "`gsa token create` closes it."
            if loopback
            else "This server has no tokens, and refuses every request until `gsa token create` has made one."
        )
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=75,  # longer than clients and proxies keep a connection, so that they close it first
        timeout_graceful_shutdown=10,
    )
    gc.freeze()  # or each full collection would stop all requests to walk through the imported modules
    with threadpool_limits(1):
        Server(config).run([listener])
