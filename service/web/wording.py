"""A study's numbers, states and events as a reader would say them."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

Body = Mapping[str, Any]

_ENDS = {
    "budget": "Budget spent",
    "precision": "Precision reached",
    "exhausted": "All points run",
    "failures": "Stopped by failures",
}
_NO_PARAMETERS = ("name", "distribution", "unit", "inferred", "implied")


def number(value: Any) -> str:
    """Five significant digits; whole numbers and labels as they are."""
    if value is None or isinstance(value, str):
        return "–" if value is None else value
    if isinstance(value, bool):
        return json.dumps(value)
    return f"{value:,.0f}" if isinstance(value, int) or 1e4 <= abs(value) < 1e9 else f"{value:,.5g}"


def percent(share: float) -> str:
    """Never rounds a part to all or to nothing."""
    if 0.995 <= share < 1:
        return "over 99%"
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def plus_minus(half_width: float) -> str:
    """A half-width as `±0.012`, rounded up so that it claims no more than is known."""
    return f"±{max(math.ceil(half_width * 1000 - 1e-9), 0) / 1000:.3f}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: `1 run`, `2 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, most: int) -> str:
    """Cut in the middle, since long names often differ only at the end."""
    tail = most // 3
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def few(items: Sequence[Any], most: int = 8) -> str:
    """The first `most` items, and how many more there are."""
    shown = ", ".join(item if isinstance(item, str) else json.dumps(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def state(study: Body) -> str:
    """A study's state, or why it finished."""
    return _ENDS.get(study["reason"]) or str(study["state"]).capitalize()


def setting(value: Any) -> str:
    """A method, a distribution or any other setting, on one line."""
    if isinstance(value, Mapping):
        return ", ".join(setting(item) if key == "name" else f"{key} {setting(item)}" for key, item in value.items())
    if isinstance(value, list):
        return few([setting(item) for item in value])
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else number(value)


def parameters(one: Body) -> str:
    """Those of an input's distribution."""
    if "samples" in one:
        return counted(len(one["samples"]), "sample")
    return "; ".join(f"{key} {setting(value)}" for key, value in one.items() if key not in _NO_PARAMETERS)


def event(happened: Body) -> str:
    """An event as a sentence."""
    kind, detail = happened["kind"], happened["detail"]
    if kind == "changed":
        return "; ".join(map(_change, detail["changes"][:6])) + ("; and more" if len(detail["changes"]) > 6 else "")
    if kind in ("excluded", "included", "lost"):
        ids = detail["ids"]
        verb = {"excluded": "Excluded", "included": "Took back", "lost": "Gave up as lost"}[kind]
        text = f"{verb} run{'' if len(ids) == 1 else 's'} {few(ids)}"
        text += f": {detail['reason']}" if detail.get("reason") else ""
        return text + (f" (queued again as {few(detail['queued'])})" if detail.get("queued") else "")
    if kind == "imported":
        amended = f", and amended {detail['amended']:,}" if detail.get("amended") else ""
        return f"Imported {counted(detail['added'], 'run')}{amended}"
    if kind == "voided":
        return f"Took {few([number(it) for it in detail['values']])} for a failure in runs {few(detail['ids'])}"
    if kind == "analysis":
        return f"Asked for a second opinion from {setting(detail['method'])}"
    if kind == "conflict":
        return f"Told another result for run {detail['id']}; the first one stands"
    return f"{kind.capitalize()} the study"


def _change(change: Body) -> str:
    if change["field"] == "paused":
        return "Paused the study" if change["new"] else "Resumed the study"
    return f"Changed {change['field']} from {setting(change['old'])} to {setting(change['new'])}"
