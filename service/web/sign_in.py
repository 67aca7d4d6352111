"""Signing in puts a token into a cookie that scripts cannot read and that other sites cannot send."""

import secrets
from urllib.parse import parse_qs, quote

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from service.access import tokens
from service.api.guard import COOKIE, check_origin, sign_in_cookies
from service.api.routing import Db, new_router
from service.errors import TooLarge
from service.store import Database
from service.web.rendering import page

router = new_router()

_FORM_BYTES = 8192
_DAYS = 30


@router.get("/sign-in", include_in_schema=False)
def sign_in_form(request: Request) -> Response:
    return page(request, "sign_in.html", wanted="", problem="")


@router.post("/sign-in", include_in_schema=False)
async def sign_in(request: Request, db: Db) -> Response:
    check_origin(request)
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _FORM_BYTES:
            raise TooLarge("That is too long to be a token.")
    form = {key: values[0] for key, values in parse_qs(body.decode("latin-1")).items()}
    token, wanted = form.get("token", "").strip(), form.get("wanted", "")
    if await run_in_threadpool(tokens.identify, db, token) is None:
        return page(request, "sign_in.html", 401, wanted=wanted, problem="That token is unknown or revoked.")
    # Starting with ./ keeps the address on this server.
    response = await run_in_threadpool(_signed_out, request, db, f"./{quote(wanted.lstrip('/.'), safe='/?=&%+')}")
    _set_cookie(request, response, f"{COOKIE}_{secrets.token_hex(4)}", token, _DAYS * 86_400)
    return response


@router.post("/sign-out", include_in_schema=False)
def sign_out(request: Request, db: Db) -> Response:
    check_origin(request)
    return _signed_out(request, db, "./")


def _signed_out(request: Request, db: Database, address: str) -> Response:
    """A redirection that ends the sign-ins at this server, and leaves those at others on the same host."""
    response = RedirectResponse(address, 303)
    for name, token in sign_in_cookies(request).items():
        if tokens.identify(db, token):
            _set_cookie(request, response, name, "", 0)
    return response


def _set_cookie(request: Request, response: Response, name: str, token: str, seconds: int) -> None:
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https://")
    # With no path, the browser keeps the cookie to the folder of this route: the prefix, if there is one.
    response.set_cookie(name, token, seconds, path=None, secure=secure, httponly=True, samesite="lax")
