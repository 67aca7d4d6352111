"""The application behind uvicorn."""

import socket

import uvicorn

from service.api.app import create_app
from service.processes.sockets import is_loopback
from service.settings import Settings
from service.store import Database


class HttpServer(uvicorn.Server):
    """With a `secret`, it answers to that alone."""

    def __init__(self, db: Database, settings: Settings, listener: socket.socket, secret: str | None) -> None:
        self._app = create_app(db, loopback=is_loopback(listener), secret=secret, root_path=settings.root_path)
        config = uvicorn.Config(
            self._app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_keep_alive=75,  # longer than clients and proxies keep a connection, so that they close it first
            timeout_graceful_shutdown=10,
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.waiting_room.close()  # waiting requests answer now, with what there is
        await super().shutdown(sockets)
