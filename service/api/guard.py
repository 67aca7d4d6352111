"""Decides who a request is from before any of its body is read, and bounds the body's size."""

import hmac
import ipaddress
import re
from functools import partial
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import limits
from service.access import peers, tokens
from service.access.callers import Actor, own_user
from service.api.problems import refusal
from service.errors import Forbidden, ServiceError, TooLarge, Unauthenticated
from service.store import Database

# Browsers share cookies between the ports of a host. So each sign-in has its own, whose name begins with this.
COOKIE = "gsa_token"
_MOST_COOKIES = 20
# Paths that need no token. One that ends in a slash stands for all below it.
PUBLIC = ("/healthz", "/readyz", "/sign-in", "/sign-out")

_LARGER_BODIES = {
    "/v1/restorations": limits.ARCHIVE_BYTES,
    "S/imports": limits.TABLE_BYTES,
    "/v1/drafts": limits.TABLE_BYTES,
}
_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_HOW = "Send it as `Authorization: Bearer …` (GSA_TOKEN for the commands). `gsa token create` makes one."


class Guard:
    """ASGI middleware that authenticates a request and sets `request.state.actor`."""

    def __init__(self, app: ASGIApp, db: Database, loopback: bool, secret: str | None) -> None:
        self._app, self._db = app, db
        self._admits_owner = loopback and secret is None
        self._secret = secret

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, path = HTTPConnection(scope), route_path(scope)
        most = _LARGER_BODIES.get(re.sub(r"^/v1/studies/[^/]+", "S", path), limits.BODY_BYTES)
        try:
            if not any(path.startswith(free) if free.endswith("/") else path == free for free in PUBLIC):
                request.state.actor = await self._identify(request)
            declared = request.headers.get("content-length", "")
            if declared.isdecimal() and int(declared) > most:
                raise _too_large(most)
        except ServiceError as error:
            return await refusal(error)(scope, receive, send)
        await self._app(scope, _bounded(receive, most), send)

    async def _identify(self, request: HTTPConnection) -> Actor:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        if self._secret is not None:
            if not hmac.compare_digest(token.encode(), self._secret.encode()):
                raise Unauthenticated("This service belongs to one command. For a shared one, run `gsa serve`.")
            return own_user()
        cookies = [] if token else list(sign_in_cookies(request).values())
        if cookies and request.scope["method"] not in ("GET", "HEAD"):
            check_origin(request)  # a browser adds the cookie to what other pages send, too
        look_up = partial(self._look_up, [token] if token else cookies)
        # Where one row is read at once, handing that to a thread would take four times as long.
        if actor := look_up() if self._db.reads_at_once else await run_in_threadpool(look_up):
            request.state.signed_in = bool(cookies)
            return actor
        _require_owner(request)
        return Actor("anonymous", "admin")

    def _look_up(self, shown: list[str]) -> Actor | None:
        """The owner of the first token that is valid here. None: the server has no tokens."""
        for token in shown:
            if actor := tokens.identify(self._db, token):
                return actor
        if self._admits_owner and not tokens.any_exists(self._db):
            return None
        self._admits_owner = False  # tokens are never deleted
        raise Unauthenticated(f"{'The token is unknown or revoked' if shown else 'This needs a token'}. {_HOW}")


def sign_in_cookies(request: HTTPConnection) -> dict[str, str]:
    """The tokens in a browser's cookies, latest first, by the cookie's name. Some may be for other servers."""
    found = [(name, token) for name, token in request.cookies.items() if name.startswith(COOKIE) and token]
    return dict(found[::-1][:_MOST_COOKIES])


def route_path(scope: Scope) -> str:
    """The path without the prefix that a proxy may have left on it."""
    path: str = scope["path"]
    prefix = scope.get("root_path", "")
    return path.removeprefix(prefix) if f"{path}/".startswith(f"{prefix}/") else path


def check_origin(request: HTTPConnection) -> None:
    """Refuse what a page from another site has made a browser send."""
    origin, headers = request.headers.get("origin"), request.headers
    if origin is None or headers.get("sec-fetch-site") == "same-origin":
        return
    if origin.partition("://")[2] not in (headers.get("host"), headers.get("x-forwarded-host")):
        raise Forbidden("This request comes from a page on another site. Use the dashboard, or send a bearer token.")


def _require_owner(request: HTTPConnection) -> None:
    """With no tokens, admit the user who started the server: not another user, a web page, or a proxy's visitors."""
    cure = "To share it, that user runs `gsa token create`."
    # Checked first, also because uvicorn takes the client's address from X-Forwarded-For.
    if any(name in request.headers for name in _PROXY_HEADERS):
        raise Unauthenticated(f"A server with no tokens answers only the user who started it, and no proxy. {cure}")
    if not peers.is_own(request.scope["client"], request.scope["server"]):
        raise Unauthenticated(f"A server with no tokens answers only the user who started it. {cure}")
    if not _is_loopback(request.headers.get("host", "localhost")):
        raise Forbidden("A server with no tokens answers only to localhost. To share it, run `gsa token create`.")
    check_origin(request)


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _too_large(most: int) -> TooLarge:
    return TooLarge(f"A request can be {most // 2**20:,} MB. Send it in several parts.")


def _bounded(receive: Receive, most: int) -> Receive:
    """For a body that comes in chunks, with no length declared."""
    seen = 0

    async def counted() -> Message:
        nonlocal seen
        message = await receive()
        seen += len(message.get("body", b""))
        if seen > most:
            raise _too_large(most)
        return message

    return counted
