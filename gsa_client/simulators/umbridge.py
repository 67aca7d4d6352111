"""A UM-Bridge model as the simulator (protocol 1.0)."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import httpx

from gsa_client.errors import Interrupted, SimulatorError
from gsa_client.replies import Run
from gsa_client.simulators.readers import read_json
from gsa_client.transport import open_http


@dataclass(frozen=True)
class UMBridge:
    """The model's input and output vectors, laid end to end, are `inputs` and `outputs` in the study file's order."""

    url: str
    model: str | None
    config: Mapping[str, Any]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    timeout: float | None

    def __call__(self, run: Run) -> dict[str, Any]:
        with open_http(self.url) as http:
            which = {"name": self.model or self._only_model(http), "config": dict(self.config)}
            sizes = self._call(http, "InputSizes", which, "inputSizes")
            if sum(sizes) != len(self.inputs):
                raise SimulatorError(
                    f"the model takes {sum(sizes)} numbers, but the study has {len(self.inputs)} inputs"
                )
            numbers = (run.inputs[name] for name in self.inputs)
            vectors = [list(islice(numbers, size)) for size in sizes]
            reply = self._call(http, "Evaluate", which | {"input": vectors}, "output")
        values = [value for vector in reply for value in vector]
        if len(values) < len(self.outputs):
            raise SimulatorError(
                f"the model gives {len(values)} numbers, but the study has {len(self.outputs)} outputs"
            )
        others = (f"output_{position + 1}" for position in range(len(self.outputs), len(values)))
        return dict(zip([*self.outputs, *others], values, strict=True))

    def _only_model(self, http: httpx.Client) -> str:
        models = self._call(http, "Info", None, "models")
        if len(models) != 1:
            raise SimulatorError(f"{self.url} serves the models {', '.join(models)}: name one as `model`")
        return str(models[0])

    def _call(self, http: httpx.Client, route: str, body: Any, field: str) -> Any:
        timeout = httpx.Timeout(self.timeout if route == "Evaluate" else None, connect=10)
        try:
            reply = http.request("POST" if body else "GET", f"/{route}", json=body, timeout=timeout)
        except httpx.ReadTimeout:
            raise SimulatorError(f"timed out after {self.timeout:g} s") from None
        except httpx.TransportError as error:
            raise Interrupted(f"no answer from the model at {self.url}: {error}") from None
        try:
            return read_json(reply.text)[field]
        except (ValueError, KeyError, TypeError):
            raise SimulatorError(f"the model answered {reply.status_code} to /{route}: {reply.text[:500]}") from None
