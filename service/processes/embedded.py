"""A fitter and a server as threads of one short command, which then loads SciPy and the engine only once."""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from service import logs
from service.collector import importing
from service.fitter import Fitter, pool
from service.processes import sockets
from service.settings import Settings
from service.store import Database


@contextmanager
def fitting(db: Database, settings: Settings) -> Iterator[None]:
    """A fitter. As in a service of its own, the log is shown only if a level is asked for."""
    if os.environ.get("GSA_LOG_LEVEL"):
        logs.configure(settings.log_level)
    else:
        logs.discard()
    fitter = Fitter(db)
    thread = threading.Thread(target=fitter.run, name="fitter", daemon=True)
    with threadpool_limits(settings.fitter_threads):
        thread.start()
        try:
            yield
        finally:
            fitter.stop()
            db.notify("work")
            thread.join()
            pool.shut_down()


@contextmanager
def serving(db: Database, settings: Settings) -> Iterator[tuple[str, str]]:
    """A server on a free loopback port. Yields its URL and the one token that it accepts."""
    listener, secret = sockets.listen("127.0.0.1", 0), secrets.token_urlsafe(32)
    with importing():
        from service.processes.http_server import HttpServer

        server = HttpServer(db, settings, listener, secret)
    threading.Thread(target=server.run, args=([listener],), name="server", daemon=True).start()
    try:
        yield sockets.url_of(listener), secret
    finally:
        server.should_exit = True  # not waited for: whatever it has acknowledged is on disk
