"""A whole study, out and in."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from service.api.routing import STUDY, Db, Editor, RawBody, Viewer, new_router, reply
from service.errors import Unavailable
from service.studies import archives
from service.studies.settings import catalog

router = new_router("studies")

_JSON_LINES = "application/x-ndjson"
_FILE = {"schema": {"type": "string", "format": "binary"}}


@router.get(f"{STUDY}/export", response_class=StreamingResponse, responses={200: {"content": {_JSON_LINES: _FILE}}})
def export_study(name: str, db: Db, _: Viewer) -> Response:
    """The study with its runs, events and history, for `POST /v1/restorations`."""
    # Through a file, so that a slow download holds no transaction open.
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.SpooledTemporaryFile(2**24))
        try:
            archives.export(db, name, file)
            headers = {
                "Content-Length": str(file.tell()),
                "Content-Disposition": f'attachment; filename="{name}.jsonl"',
            }
            file.seek(0)
        except OSError as error:
            raise Unavailable(f"The server cannot write a temporary file ({error.strerror}). Make room.") from None
        cleanup = stack.pop_all()

    def pieces() -> Iterator[bytes]:
        with cleanup:
            while piece := file.read(2**18):
                yield piece

    return StreamingResponse(pieces(), headers=headers, media_type=_JSON_LINES)


@router.post(
    "/v1/restorations",
    status_code=201,
    response_model=catalog.StudyView,
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}},
)
def restore_study(
    db: Db, by: Editor, body: RawBody, name: Annotated[str | None, Query(description="A new name for it.")] = None
) -> Response:
    """Create a study from an export."""
    return reply(archives.restore(db, body, name or None, by), 201)
