"""What holds across a study's outputs."""

from collections.abc import Mapping
from typing import Any

from gsa_engine.core.arrays import Json


def overall(outputs: Mapping[str, Mapping[str, Any]]) -> Json:
    """Each input's largest total index, and the output where it has it. `outputs` are as `at_level` gives them.

    The interval is that of the largest index, whichever output has it. So its upper end bounds the input's total
    index in every output that has indices.
    """
    cells: dict[str, dict[str, Json]] = {}
    for output, body in outputs.items():
        for name, cell in body.get("total", {}).items():
            cells.setdefault(name, {})[output] = cell
    return {"total": {name: _largest(by_output) for name, by_output in cells.items()}}


def _largest(cells: dict[str, Json]) -> Json:
    ends = {field: max(cell[field] for cell in cells.values()) for field in ("estimate", "lower", "upper")}
    return ends | {"output": max(cells, key=lambda output: cells[output]["estimate"])}
