"""Files that are whole or absent, whenever the process dies."""

import os
import uuid
from collections.abc import Sequence
from pathlib import Path


def as_form(files: Sequence[tuple[str, bytes]]) -> bytes:
    """Several files, each a name and its content, as one `multipart/form-data` body."""
    import httpx  # here, since it is slow to load and many commands never need it

    return httpx.Request("POST", "/", files=[("table", file) for file in files]).read()


def joined(table: bytes, more: Sequence[bytes]) -> bytes:
    """The body of a request that takes one table's file, or several."""
    return as_form([(f"file {at}", data) for at, data in enumerate((table, *more), 1)]) if more else table


def write_atomically(path: Path, content: bytes) -> None:
    """Write `path` so that a reader never sees a part of it, and a power cut after the return does not undo it."""
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        path.write_bytes(content)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        pass  # Windows and some network file systems cannot sync a folder
