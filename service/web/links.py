"""What a warning's message names: runs, inputs, or a value that may mark a crash."""

import re
from collections.abc import Iterable
from urllib.parse import urlencode

from markupsafe import Markup, escape

from service.web.wording import Body

_RUN = re.compile(r"\b[Rr]un (\d{1,9})\b(?![.,]\d)")
_MARKER = re.compile(r"exactly the value (\S+)\. ")


def with_run_links(message: str, output: str) -> Markup:
    """The message as HTML, in which "run 17" leads to that run."""

    def link(found: re.Match[str]) -> str:
        query = urlencode({"output": output, "run": found[1]})
        return Markup('<a data-page href="?{}#run-table">{}</a>').format(query, found[0])

    return Markup(_RUN.sub(link, str(escape(message))))


def failure_value(warning: Body) -> float | None:
    """The value that a warning suspects of marking a crash."""
    found = _MARKER.search(warning["message"]) if warning["code"] == "dominant_runs" else None
    return float(found[1]) if found else None


def failing_inputs(result: Body, inputs: Iterable[str]) -> list[str]:
    """The inputs that bound the regions where runs fail, in the order in which the warning names them."""
    text = "".join(one["message"] for one in result["warnings"] if one["code"] == "clustered_failures")
    sides = {name: re.search(rf"(where|and) {re.escape(name)} [<>≤≥=] ", text) for name in inputs if name in text}
    places = {name: side.start() for name, side in sides.items() if side}
    return sorted(places, key=lambda name: places[name])
