"""What every route is made of: the database, the caller, a JSON body in and a JSON reply out."""

import hashlib
import json
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute

from gsa_engine.core.fields import nearest
from service import limits
from service.access.callers import Actor, RetryKey, Role
from service.errors import Invalid
from service.store import Database
from service.studies.core.bodies import parse_json

STUDY = "/v1/studies/{name}"


class _Route(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def with_json(request: Request) -> Response:
            return await handle(await _as_json(request))

        return handle if self.body_field is None else with_json


def _check_query(request: Request) -> None:
    """A misspelt dry_run, or one where there is none, must not be passed over while the change is made."""
    if request.method == "GET" or not request.scope["query_string"]:
        return
    options = list(_query_names(request.scope["route"].dependant))
    unknown_names = request.query_params.keys() - options - {"wait"}  # a route that never waits honours any wait
    if unknown_names and (options or request.method != "POST"):
        hint = nearest(min(unknown_names), options) if options else "this route takes none"
        raise Invalid.at(
            min(unknown_names)[:200], f"unknown query parameter; {hint}{'' if hint.endswith('?') else '.'}"
        )


def _query_names(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        yield from getattr(parameter.field_info.annotation, "model_fields", [parameter.alias])
    for inner in dependant.dependencies:
        yield from _query_names(inner)


async def _as_json(request: Request) -> Request:
    """Reads a body as JSON whatever its Content-Type, since `curl -d` calls it a form."""
    headers = [(key, value) for key, value in request.scope["headers"] if key != b"content-type"]
    request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
    request = _JsonRequest(request.scope, request.receive)
    if await request.body():
        await request.json()  # here, since FastAPI would turn our refusal into a bare 400
    return request


class _JsonRequest(Request):
    async def json(self) -> Any:
        if not hasattr(self, "_json"):
            self._json = parse_json(await self.body())
        return self._json


def new_router(tag: str | None = None) -> APIRouter:
    """A router whose routes read their bodies as JSON, listed under `tag` in the OpenAPI document."""
    return APIRouter(route_class=_Route, tags=[tag] if tag else None)


def reply(body: Any, status: int = 200) -> Response:
    """Sent as it is: a route's `response_model` is for the OpenAPI document, and mypy holds the operations to it."""
    return Response(to_json(body), status, media_type="application/json")


def to_json(value: Any) -> bytes:
    """Compact and strict JSON."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def streamed_reply(body: Mapping[str, Any], field: str, parts: Iterable[bytes]) -> Response:
    """`body`, with the list under `field` sent part by part. Each part is the JSON of a list that is not empty."""

    def pieces() -> Iterator[bytes]:
        yield to_json({key: value for key, value in body.items() if key != field} | {field: []})[: -len("]}")]
        for at, part in enumerate(parts):
            yield b"," * bool(at) + part[1:-1]
        yield b"]}"

    return StreamingResponse(pieces(), media_type="application/json")


def _caller(role: Role) -> Callable[[Request], Awaitable[Actor]]:
    async def caller(request: Request) -> Actor:
        actor: Actor = request.state.actor
        actor.require(role)
        if "name" in request.path_params:
            actor.require_study(request.path_params["name"])
        _check_query(request)
        if request.method != "POST" or not (key := request.headers.get("idempotency-key")):
            return actor
        if len(key) > limits.LABEL_CHARACTERS:
            raise Invalid.at("Idempotency-Key", f"it can have {limits.LABEL_CHARACTERS} characters. Use a UUID.")
        scope = json.dumps([actor.name, request.scope["route"].path, key])
        body = await request.body()
        if isinstance(request, _JsonRequest):  # the same JSON, however it is spaced and ordered
            body = json.dumps(await request.json() if body else {}, sort_keys=True).encode()
        return replace(actor, retry=RetryKey(_digest(scope.encode()), _digest(request.scope["query_string"], body)))

    return caller


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()[:32]


async def _database(request: Request) -> Database:
    db: Database = request.app.state.db
    return db


async def _raw_body(request: Request) -> bytes:
    return await request.body()


Db = Annotated[Database, Depends(_database)]
RawBody = Annotated[bytes, Depends(_raw_body)]
Viewer = Annotated[Actor, Depends(_caller("viewer"))]
Worker = Annotated[Actor, Depends(_caller("worker"))]
Editor = Annotated[Actor, Depends(_caller("editor"))]
Admin = Annotated[Actor, Depends(_caller("admin"))]
Level = Annotated[float, Query(gt=0, lt=1, description="The intervals' probability.")]
Wait = Annotated[float, Query(ge=0, le=limits.WAIT_SECONDS, description="Seconds to wait for an up-to-date fit.")]
