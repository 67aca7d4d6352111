"""From what a simulator gives to what the service is told.

A result is first kept as the simulator gave it, every key under "outputs". It is fitted to the study's outputs only
when it is sent, so an output added in the meantime still gets its value.
"""

import json
import math
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gsa_client.errors import Interrupted, SimulatorError
from gsa_client.replies import Run

Result = dict[str, Any]

_LONGEST_FAILURE = 2000
_MOST_METADATA = 60_000  # bytes of JSON; the service takes 64 KiB
# Fortran writes 1.0D+03, and leaves out the letter when the exponent has three digits.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}$))(?=[-+]?\d+$)")


def read_number(value: Any) -> float:
    """A number from a number or its text; `ValueError` for anything else, such as true."""
    try:
        if isinstance(value, str):
            return float(_FORTRAN_EXPONENT.sub("e", value.strip().replace("−", "-")))
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{repr(value)[:80]} is not a number")


@dataclass(frozen=True)
class Simulator:
    """Turns a run into its result, whatever `call` does. It can be pickled, to run on another machine."""

    call: Callable[[Run], Any]
    outputs: tuple[str, ...]
    version: str | None = None
    timeout: float | None = None

    def __call__(self, run: Run) -> Result:
        started = time.monotonic()
        try:
            outcome: Result = {"outputs": self._named(_plain(self.call(run)))}
        except (Exception, SystemExit) as error:
            outcome = failure(error)
        metadata: dict[str, Any] = {"seconds": round(time.monotonic() - started, 3)}
        if self.version is not None:
            metadata["version"] = self.version
        return {"id": run.id, "inputs": run.inputs, **outcome, "metadata": metadata}

    def _named(self, value: Any) -> dict[str, Any]:
        if isinstance(value, dict):
            return value
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        if len(self.outputs) > 1 or isinstance(value, list):
            names = ", ".join(self.outputs)
            raise SimulatorError(f"the simulator gave {repr(value)[:80]}, not an object with a value for {names}")
        return {self.outputs[0]: value}


def failure(error: BaseException) -> Result:
    text = str(error) if isinstance(error, SimulatorError) else f"{type(error).__name__}: {error}"
    return {"failure": _clean(text)[:_LONGEST_FAILURE], "retry": isinstance(error, Interrupted)}


def for_study(result: Result, outputs: Sequence[str]) -> tuple[Result, list[str]]:
    """The item to tell to a study with these outputs, and a warning for each output that the simulator left out."""
    if "outputs" not in result:
        return result, []
    others = dict(result["outputs"])
    values: dict[str, float | None] = dict.fromkeys(outputs)
    warnings = []
    for name in outputs:
        if name not in others:
            warnings.append(f'The simulator gave no "{name}"')
        elif (given := others.pop(name)) is not None:
            try:
                values[name] = _plain(read_number(given))
            except ValueError as error:
                warnings.append(f'"{name}": {error}')
    if unread := others.get("gsa_unread"):
        warnings = [str(unread)]
    warnings += _cut_to_size(others)
    item = {"id": result["id"], "inputs": result["inputs"], "metadata": others | result.get("metadata", {})}
    if any(value is not None for value in values.values()):
        return item | {"outputs": values}, warnings
    causes = "; ".join(warnings) or "The simulator gave no finite value"
    return item | failure(SimulatorError(f"{causes}. It gave: {json.dumps(result['outputs'])[:500]}")), []


def _cut_to_size(extras: dict[str, Any]) -> list[str]:
    """Drop the largest entries, so that a whole time series in the reply does not get the result refused."""
    room, warnings = _MOST_METADATA, []
    for size, key in sorted((len(json.dumps({key: value})), key) for key, value in extras.items()):
        if (room := room - size) < 0:
            warnings.append(f'"{key}" is too large to store')
            del extras[key]
    return warnings


def _plain(value: Any) -> Any:
    """Strict JSON from whatever a function returns; NaN and infinity become null."""
    if hasattr(value, "keys"):
        return {_clean(str(key)): _plain(value[key]) for key in value.keys()}  # noqa: SIM118 - may be a pandas Series
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else _clean(str(value))


def _clean(text: str) -> str:
    """Text that every database can hold."""
    return text.replace("\0", "").encode(errors="replace").decode()
