"""What HTTP clients and proxies expect of every route: HEAD, and redirections that keep a proxy's prefix."""

from urllib.parse import quote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.guard import route_path


class Conventions:
    """ASGI middleware that answers HEAD as GET, and corrects the router's redirection for a trailing slash."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "HEAD":  # the server keeps its own scope, and so leaves the body out
            scope = {**scope, "method": "GET", "requested_method": "HEAD"}

        async def relay(message: Message) -> None:
            if message.get("status") == 307:
                # The router names the scheme, host and path that the proxy used. The client knows other ones.
                headers = MutableHeaders(scope=message)
                query = urlsplit(headers["location"]).query
                path = route_path(scope)
                path = scope.get("root_path", "") + (path.rstrip("/") if path.endswith("/") else f"{path}/")
                headers["location"] = quote("/" + path.lstrip("/")) + (f"?{query}" if query else "")
            await send(message)

        await self._app(scope, receive, relay)
