"""Gives each request an id, logs and counts it, and is the last line against an unhandled error."""

import logging
import re
import secrets
import time
from urllib.parse import quote

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.problems import problem

log = logging.getLogger("gsa.http")

_REQUEST_ID = re.compile(rb"[\w.-]{1,64}")
_METHODS = ("GET", "POST", "PATCH", "DELETE")
_PROBES = ("/healthz", "/readyz")
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 600)


class Observer:
    """ASGI middleware that logs and measures every request."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._count = Counter("gsa_http_requests", "Requests.", ["method", "route", "status"], registry=registry)
        self._time = Histogram(
            "gsa_http_request_seconds", "Time to answer.", ["method", "route"], buckets=_BUCKETS, registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), 0
        offered = next((value for key, value in scope["headers"] if key == b"x-request-id"), b"")
        request_id = offered.decode() if _REQUEST_ID.fullmatch(offered) else secrets.token_hex(8)
        marks = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]

        async def marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = list(message.get("headers", ()))
                message["headers"] = own + [mark for mark in marks if mark not in own]
            await send(message)

        try:
            await self._app(scope, receive, marked)
        except ClientDisconnect:
            status = status or 499
        except Exception:
            if status:
                raise  # breaks the connection, so that half a reply cannot pass for a whole one
            log.exception("request=%s failed", request_id)
            detail = f"The service has met a fault of its own. Its log has the details under request {request_id}."
            await problem(500, detail)(scope, receive, marked)
        finally:
            self._record(scope, request_id, status, time.perf_counter() - started)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        method = scope.get("requested_method", scope["method"] if scope["method"] in _METHODS else "other")
        route = getattr(scope.get("route"), "path", "other")
        self._count.labels(method, route, status).inc()
        self._time.labels(method, route).observe(seconds)
        level = logging.WARNING if status >= 500 else logging.DEBUG if route in _PROBES else logging.INFO
        if log.isEnabledFor(level):
            actor = scope.get("state", {}).get("actor")
            path = quote(scope["path"][:200], errors="replace")
            by = actor.name if actor else "-"
            log.log(level, "request=%s by=%s %s %s %d %.1f ms", request_id, by, method, path, status, 1000 * seconds)
