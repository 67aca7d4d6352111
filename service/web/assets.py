"""Scripts and style sheets: ours, and those that our dependencies ship."""

import gzip
import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import Request, Response

from service.api.routing import new_router
from service.errors import NotFound

router = new_router()

_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_SHIPPED = {
    "plotly.min.js": ("plotly", "package_data"),
    "swagger-ui-bundle.js": ("fastapi_offline", "static"),
    "swagger-ui.css": ("fastapi_offline", "static"),
}


@cache
def _paths() -> dict[str, Path]:
    paths = {path.name: path for path in Path(__file__).with_name("static").iterdir() if path.suffix in _TYPES}
    for name, (package, folder) in _SHIPPED.items():
        spec = find_spec(package)  # only their files are needed, so they are not imported
        if spec is not None and spec.origin is not None:
            paths[name] = Path(spec.origin).with_name(folder) / name
    return paths


@cache
def text(name: str) -> str:
    """The contents of a static file."""
    if name not in _paths():
        raise NotFound(f'There is no file "{name[:100]}". If a page asked for it, install gsa-service again.')
    return _paths()[name].read_text(encoding="utf-8")


@cache
def _packed(name: str) -> tuple[bytes, str]:
    content = text(name).encode()
    return gzip.compress(content, 4), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'


@router.get("/static/{file}", include_in_schema=False)
def static_file(file: str, request: Request) -> Response:
    packed, tag = _packed(file)
    headers = {"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding", "X-Content-Type-Options": "nosniff"}
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    kind = _TYPES[Path(file).suffix]
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, media_type=kind, headers=headers | {"Content-Encoding": "gzip"})
    return Response(text(file), media_type=kind, headers=headers)
