"""The way in: one service, its studies."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gsa_client.errors import ClientError
from gsa_client.files import joined
from gsa_client.local import LocalService
from gsa_client.study import Study
from gsa_client.transport import Transport, open_http

if TYPE_CHECKING:
    import httpx


class Client:
    """A connection to a service; threads may share it.

    `url` and `token` default to `GSA_URL` and `GSA_TOKEN`. While the service is down, a call is retried for
    `patience` seconds.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, patience: float = 30) -> None:
        self.url = url or os.environ.get("GSA_URL") or "http://127.0.0.1:8000"
        token = (token or os.environ.get("GSA_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise ClientError("The token holds characters that no token has. Copy it again from `gsa token create`.")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._transport = Transport(open_http(self.url, headers), patience)
        self._service: LocalService | None = None

    @staticmethod
    def local(database: str | os.PathLike[str] = "gsa.db") -> "Client":
        """A client of a private service, which it starts now and stops on `close`, or when this process ends.

        `database` is a SQLite file, made if it is missing, or a database's URL. Its studies survive any crash.
        """
        service = LocalService(database)
        client = Client(service.url, service.token)
        client._service = service
        return client

    def create_study(self, spec: Mapping[str, Any]) -> Study:
        """Create the study that `spec` describes, or return it if the same `spec` has already made it.

        Its `inputs` may be a SALib problem; or `spec` may be such a problem itself, with a `name` added.
        """
        created = self.request("POST", "/v1/studies", json=dict(spec)).json()
        for warning in created.get("warnings", ()):
            warnings.warn(warning["message"], stacklevel=2)
        return Study(self._transport, created["name"])

    def study(self, name: str) -> Study:
        """The study of that name. Nothing is sent until it is used."""
        return Study(self._transport, name)

    def studies(self) -> list[dict[str, Any]]:
        """Every study that the token may read, with its state and counts."""
        return list(self.request("GET", "/v1/studies").json()["studies"])

    def restore(self, path: str | os.PathLike[str], name: str | None = None) -> Study:
        """The study in a file that `Study.export` wrote, brought into this service, perhaps under another name."""
        reply = self.request(
            "POST", "/v1/restorations", content=Path(path).read_bytes(), params={"name": name}, wait=600
        )
        return Study(self._transport, reply.json()["name"])

    def draft(self, table: bytes, *more: bytes, **options: Any) -> dict[str, Any]:
        """A study's definition, inferred from table files' bytes; `options` are the query of `POST /v1/drafts`."""
        return dict(self.request("POST", "/v1/drafts", content=joined(table, more), params=options, wait=600).json())

    def me(self) -> dict[str, Any]:
        """The token's name and role."""
        return dict(self.request("GET", "/v1/me").json())

    def request(
        self,
        method: str,
        path: str,
        *,
        json: Any = None,
        content: bytes | None = None,
        params: Mapping[str, Any] | None = None,
        wait: float = 0,
    ) -> "httpx.Response":
        """Call any route, with the client's retries and errors. `wait` allows for a slow reply."""
        return self._transport.request(method, path, json=json, content=content, params=params, wait=wait)

    def close(self) -> None:
        """Close the connections, and stop a `local` service."""
        self._transport.http.close()
        if self._service is not None:
            self._service.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"
