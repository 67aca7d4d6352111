"""A browser that is refused a page gets a page that says why, or the sign-in form, in place of JSON."""

import json

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.guard import route_path
from service.api.problems import MEDIA_TYPE
from service.web.rendering import page


class RefusalPages:
    """ASGI middleware that turns a problem reply to a browser into a page."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "GET" or "text/html" not in HTTPConnection(scope).headers.get("accept", ""):
            return await self._app(scope, receive, send)
        refused = False

        async def relay(message: Message) -> None:
            nonlocal refused
            if message["type"] == "http.response.start":
                refused = (b"content-type", MEDIA_TYPE.encode()) in message["headers"]
            if not refused:
                await send(message)
            elif message["type"] == "http.response.body":
                request, problem = HTTPConnection(scope), json.loads(message["body"])
                if problem["status"] == 401:
                    wanted = f"{route_path(scope)[1:]}?{scope['query_string'].decode('latin-1')}".removesuffix("?")
                    response = page(request, "sign_in.html", 401, wanted=wanted, problem="")
                else:
                    response = page(request, "refused.html", problem["status"], problem=problem)
                await response(scope, receive, send)

        await self._app(scope, receive, relay)
