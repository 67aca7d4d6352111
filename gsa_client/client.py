"""The way in: one service, its studies."""

import os
import warnings
from collections.abc import Mapping
from typing import Any, Self

import httpx

from gsa_client.errors import ClientError
from gsa_client.study import Study
from gsa_client.transport import Transport, open_http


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

    def request(
        self,
        method: str,
        path: str,
        *,
        json: Any = None,
        content: bytes | None = None,
        params: Mapping[str, Any] | None = None,
        wait: float = 0,
    ) -> httpx.Response:
        """Call any route, with the client's retries and errors. `wait` allows for a slow reply."""
        return self._transport.request(method, path, json=json, content=content, params=params, wait=wait)

    def close(self) -> None:
        self._transport.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"
