"""HTTP with safe retries."""

import json as jsonlib
import random
import ssl
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from gsa_client.errors import ClientError, ServiceError, Unreachable
from gsa_client.numbers import IS_COMPLEX

if TYPE_CHECKING:  # it is loaded with the first connection, since many commands make none
    import httpx

_BUSY = {429, 502, 503, 504}
_FIRST_CONTACT = 2.0  # seconds; an address that has never answered is more likely mistyped than down
_REPLY_TIME = 120.0  # seconds, beyond what the request itself asks the service to wait


def to_json(value: Any) -> str:
    """JSON text, reading NumPy's numbers and arrays as plain ones, and a masked value as null."""

    def plain(item: Any) -> Any:
        if isinstance(item, complex):
            raise ValueError(f"{item} {IS_COMPLEX}.")
        if hasattr(item, "tolist"):
            return item.tolist()
        raise TypeError(f"{type(item).__name__} cannot be sent as JSON")

    return jsonlib.dumps(value, default=plain)


def open_http(url: str, headers: Mapping[str, str] | None = None) -> "httpx.Client":
    """A connection pool for `url`. A cluster's `http_proxy` must not swallow calls to the machine itself."""
    import httpx

    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise ClientError(f'"{url}" is not a web address. Write it like http://127.0.0.1:8000.')
    local = address.host in ("localhost", "::1") or address.host.startswith("127.")
    # Loading the certificate store takes longer than most requests, and plain HTTP has no use for it.
    verify = address.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    limits = httpx.Limits(max_connections=None, keepalive_expiry=2)
    return httpx.Client(base_url=address, headers=headers, trust_env=not local, verify=verify, limits=limits)


@dataclass
class _Contact:
    made: bool = False


@dataclass(frozen=True)
class Transport:
    """Sends a request until it is answered or `patience` seconds have passed."""

    http: "httpx.Client"
    patience: float
    on_outage: Callable[[str], None] = lambda _: None
    contact: _Contact = field(default_factory=_Contact)

    def patient(self, patience: float, on_outage: Callable[[str], None]) -> "Transport":
        """The same connections, for a caller that waits out an outage and wants to hear of it."""
        return replace(self, patience=patience, on_outage=on_outage, contact=_Contact(made=True))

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
        """One key covers every try of a POST, so a lost reply leases and stores nothing twice."""
        import httpx

        headers = {"Idempotency-Key": uuid.uuid4().hex} if method == "POST" else {}
        if json is not None:
            content, headers["Content-Type"] = to_json(json).encode(), "application/json"
        elif content is not None:
            headers["Content-Type"] = "application/octet-stream"
        query = {name: value for name, value in (params or {}).items() if value is not None} or None
        url = f"{self.http.base_url}".rstrip("/") + "/" + path.lstrip("/")  # httpx would parse it three times
        timeout = httpx.Timeout(_REPLY_TIME + wait, connect=10)
        pause, down_since = 0.1, None
        while True:
            try:
                reply = self.http.request(method, url, content=content, params=query, headers=headers, timeout=timeout)
            except httpx.TransportError as error:
                trouble = f"No answer from {self.http.base_url} ({error or type(error).__name__})."
                unsent = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                if not unsent and method not in ("GET", "POST"):
                    raise Unreachable(f"{trouble} The change may have been made: look before you repeat it.") from None
            else:
                self.contact.made = True
                if reply.is_success:
                    return reply
                if reply.status_code not in _BUSY:
                    raise _refusal(reply)
                trouble = f"{self.http.base_url} is unavailable: {_refusal(reply)}"
            if down_since is None:
                down_since = time.monotonic()
            elif pause > 0.5:
                self.on_outage(trouble)
            patience = self.patience if self.contact.made else min(self.patience, _FIRST_CONTACT)
            if time.monotonic() - down_since >= patience:
                raise Unreachable(f"{trouble} Check the address, and that `gsa serve` is running.")
            time.sleep(pause * random.uniform(0.5, 1))  # jitter keeps a fleet from returning in step
            pause = min(2 * pause, 4.0)


def _refusal(reply: "httpx.Response") -> ServiceError:
    try:
        problem = reply.json()
        return ServiceError(
            reply.status_code, str(problem["detail"]), problem.get("errors") or (), problem.get("question")
        )
    except (ValueError, KeyError, TypeError):
        return ServiceError(reply.status_code, f"{reply.url} answered {reply.status_code} {reply.reason_phrase}.")
