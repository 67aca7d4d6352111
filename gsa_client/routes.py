"""One study's routes as methods."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from gsa_client.errors import ClientError
from gsa_client.files import joined
from gsa_client.indices import Indices
from gsa_client.replies import Batch, Receipt, Run
from gsa_client.results import run_reference
from gsa_client.transport import Transport

if TYPE_CHECKING:
    import httpx

log = logging.getLogger("gsa_client")

_FALLING_BACK = (
    "No fit was ready in time, so some points fall back to space filling. They count, but teach less than the "
    "criterion's; `chosen_by` marks them. Fewer target outputs or more fitters would help."
)


class Routes:
    """The routes that drive and change a study."""

    def __init__(self, transport: Transport, name: str) -> None:
        self._transport = transport
        self.name = name
        self._has_fallen_back = False
        self._uid: str | None = None  # sent with asks and renewals

    def _pin(self, uid: str) -> None:
        """Have asks and renewals refused if the study is deleted and another takes its name."""
        self._uid = uid

    def describe(self) -> dict[str, Any]:
        """The study's settings, `state` and `counts`."""
        return dict(self.request("GET", "").json())

    def ask(
        self,
        count: int = 1,
        *,
        worker: str | None = None,
        lease_seconds: float | None = 86400,
        wait: float = 30,
        fallback: bool = True,
        version: str | None = None,
    ) -> Batch:
        """Lease up to `count` runs, waiting up to `wait` seconds for points chosen from every result so far.

        With the simulator's `version`, the ask is refused if the study's runs are of another.
        """
        body = {"count": count, "worker": worker, "lease_seconds": lease_seconds, "wait": wait, "fallback": fallback}
        body |= {"study_uid": self._uid} | ({} if version is None else {"version": version})
        reply = self.request("POST", "/suggestions", json=body, wait=wait).json()
        runs = tuple(
            Run(
                run["id"],
                run["inputs"],
                run["seed"],
                run["chosen_by"],
                run["lease_expires_at"],
                reply["study_uid"],
                run.get("fidelity"),
            )
            for run in reply["runs"]
        )
        if reply["fell_back"] and not self._has_fallen_back:
            self._has_fallen_back = True
            log.warning(_FALLING_BACK)
        return Batch(runs, *(reply[key] for key in ("state", "reason", "retry_after", "waiting_for", "fell_back")))

    def tell(
        self,
        run: Run | int | Mapping[str, Any],
        outputs: Mapping[str, Any] | Iterable[float | None] | float | None = None,
        *,
        gradients: Mapping[str, Any] | None = None,
        failure: str | None = None,
        retry: bool = False,
        metadata: Mapping[str, Any] | None = None,
        fidelity: str | None = None,
    ) -> Receipt:
        """Record `outputs` (a number or a curve, if the study has one output) or a `failure`. On return it is durable.

        `run` is a run from `ask`, its id, or the inputs of a run of your own, whose `fidelity` is by default the last.
        `gradients` holds derivatives by output, and then by input.
        """
        item: dict[str, Any]
        if isinstance(run, Run):
            item = run_reference(run)
        else:
            item = {"inputs": dict(run)} if isinstance(run, Mapping) else {"id": run}
        if fidelity is not None:
            item["fidelity"] = fidelity
        if failure is not None:
            item |= {"failure": failure, "retry": retry}
        if outputs is not None:
            item["outputs"] = dict(outputs) if isinstance(outputs, Mapping) else {self._only_output(): outputs}
        if gradients is not None:
            item["gradients"] = dict(gradients)
        if metadata is not None:
            item["metadata"] = dict(metadata)
        return self.tell_many([item])[0]

    def tell_many(self, results: Iterable[Mapping[str, Any]]) -> list[Receipt]:
        """Record several results, each written as for `POST …/results`: all of them, or none."""
        reply = self.request("POST", "/results", json={"results": [dict(item) for item in results]}).json()
        return [Receipt(item["id"], item["outcome"]) for item in reply["results"]]

    def renew(self, ids: Iterable[int], *, worker: str | None = None, lease_seconds: float | None = 86400) -> None:
        """Extend `worker`'s leases; with `lease_seconds=0`, give the runs back."""
        body = {"ids": list(ids), "worker": worker, "lease_seconds": lease_seconds, "study_uid": self._uid}
        self.request("POST", "/leases", json=body)

    def indices(self, level: float = 0.95, *, wait: float = 600) -> Indices:
        """The indices, waiting up to `wait` seconds for a fit that holds every result so far."""
        return Indices(self.request("GET", "/indices", params={"level": level, "wait": wait}, wait=wait).json())

    def runs(self, state: str | None = None) -> Iterator[dict[str, Any]]:
        """Every run, or every run in one `state`, in the order of their ids."""
        return self._pages("runs", state=state)

    def update(self, **changes: Any) -> dict[str, Any]:
        """Change settings, as in `update(budget=400)` or `update(paused=True)`."""
        return dict(self.request("PATCH", "", json=changes).json())

    def exclude(
        self,
        ids: Iterable[int] | None = None,
        *,
        version: str | None = None,
        reason: str | None = None,
        rerun: bool = False,
    ) -> dict[str, Any]:
        """Leave out the runs with these ids, or of a simulator's `version`. `rerun` queues their points again."""
        body = {"ids": None if ids is None else list(ids), "version": version, "reason": reason, "rerun": rerun}
        return dict(self.request("PATCH", "/runs", json=body).json())

    def accept_versions(self, *versions: str) -> dict[str, Any]:
        """Take these versions of the simulator as the same model, so that their runs count together."""
        return dict(self.request("POST", "/versions", json={"versions": versions}).json())

    def include(self, ids: Iterable[int]) -> dict[str, Any]:
        """Take excluded runs back."""
        return dict(self.request("PATCH", "/runs", json={"ids": list(ids), "excluded": False}).json())

    def import_table(self, table: bytes, *more: bytes, **options: Any) -> dict[str, Any]:
        """Add the runs in a table file's bytes, joined with any `more`; `options` are the query of `POST …/imports`."""
        return dict(self.request("POST", "/imports", content=joined(table, more), params=options, wait=600).json())

    def delete(self) -> None:
        """Delete the study with all its runs."""
        self.request("DELETE", "")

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
        """Call any route under the study's address, such as `/effects`. `wait` allows for a slow reply."""
        if not self.name.strip(".") or "/" in self.name:
            raise ClientError(f'"{self.name}" cannot be the name of a study. `gsa list` shows the names.')
        path = f"/v1/studies/{quote(self.name, safe='', errors='replace')}{path}"
        return self._transport.request(method, path, json=json, content=content, params=params, wait=wait)

    def _pages(self, listed: str, **query: Any) -> Iterator[Any]:
        after = None
        while True:
            page = self.request("GET", f"/{listed}", params=query | {"after": after}).json()
            yield from page[listed]
            if (after := page["next"]) is None:
                return

    def _only_output(self) -> str:
        names = output_names(self.describe())
        if len(names) > 1:
            raise ClientError(f"The study has the outputs {', '.join(names)}. Tell a dict with a value for each.")
        return names[0]

    def __repr__(self) -> str:
        return f"Study({self.name!r})"


def output_names(described: Mapping[str, Any]) -> list[str]:
    """Those that the simulator gives; the service works out the others."""
    return [output["name"] for output in described["outputs"] if "of" not in output]
