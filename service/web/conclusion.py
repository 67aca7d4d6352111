"""What matters, what can be fixed, and whether the study can stop: the sentences at the top of a page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from gsa_engine.design.stop import BLOCKING_WARNINGS
from service.web.wording import Body, counted, percent, plus_minus, shortened

_MATTERS = 0.05  # of the total index
_NEGLIGIBLE = 0.01  # of the total index's upper end
_NAMED = 3
_NAME_LENGTH = 36


@dataclass(frozen=True)
class Conclusion:
    """A leading sentence and those that follow it, as HTML."""

    lead: str
    rest: list[str]


def ranked(result: Body) -> list[str]:
    """An output's inputs, by their total index."""
    totals = result.get("total", {})
    return sorted(totals, key=lambda name: -totals[name]["estimate"])


def widest(result: Body) -> float:
    cells = [*result["first"].values(), *result["total"].values()]
    return float(max(max(cell["upper"] - cell["estimate"], cell["estimate"] - cell["lower"]) for cell in cells))


def conclusion(study: Body, output: Body, result: Body) -> Conclusion:
    """What one output's indices, `result`, say in words."""
    subject = _name(("log " if output.get("transform") else "") + output["name"])
    if result["status"] != "ok":
        opening = {"constant": "{} does not vary.", "too_few_runs": "There are too few runs to say what drives {}."}
        lead: str = Markup(opening.get(result["status"], "{} has no indices.")).format(subject)
        why = re.sub(r"^(Is|Needs) ", lambda verb: f"It {verb[0].lower()}", result.get("message", ""))
        return Conclusion(lead, [why, _stopping(study)])
    constants = {one["name"] for one in study["inputs"] if one["distribution"] == "constant"}
    totals = {name: result["total"][name] for name in ranked(result) if name not in constants}
    unreliable = any(warning["code"] in BLOCKING_WARNINGS for warning in result["warnings"])
    width = plus_minus(widest(result))
    known = f"From {counted(result['runs'], 'run')}, every first-order and total index is known to {width}"
    known += ", if the fit can be trusted: see the warning." if unreliable else "."
    lead, lesser = _leaders(subject, totals, unreliable)
    return Conclusion(lead, [lesser, _negligible(totals, unreliable), known, _stopping(study)])


def _name(name: str) -> Markup:
    return Markup("<b>{}</b>").format(shortened(name, _NAME_LENGTH))


def _joined(parts: Sequence[str], others: int = 0) -> str:
    *most, last = [*parts, counted(others, "other input")] if others else parts
    return Markup(", ").join(most) + " and " + last if most else last


def _leaders(subject: Markup, totals: dict[str, Body], unreliable: bool) -> tuple[str, str]:
    """The inputs that matter most, and a word on those that matter less."""
    leaders = [name for name, cell in totals.items() if cell["estimate"] >= _MATTERS]
    if not leaders or all(totals[name]["lower"] < _NEGLIGIBLE for name in leaders):
        return Markup("No input stands out yet as driving {}.").format(subject), ""
    named = leaders if len(leaders) <= _NAMED + 1 else leaders[:_NAMED]
    parts = [percent(totals[name]["estimate"]) for name in named]
    parts[0] = f"involved in {parts[0]} of its variance"
    shares = [Markup("{} ({})").format(_name(name), part) for name, part in zip(named, parts, strict=True)]
    verb = "seems to depend" if unreliable else "depends"
    lead = Markup("{} {} most on {}.").format(subject, verb, _joined(shares))
    rest = leaders[len(named) :]
    lesser = _joined([_name(name) for name in rest[:_NAMED]], len(rest[_NAMED:])) if rest else ""
    return lead, lesser and Markup("{} matter too.").format(lesser)


def _negligible(totals: dict[str, Body], unreliable: bool) -> str:
    idle = [name for name, cell in totals.items() if cell["upper"] < _NEGLIGIBLE]
    if not idle:
        undecided = any(cell["lower"] < _NEGLIGIBLE for cell in totals.values())
        return "No input is known to be negligible yet." if undecided else "No input is negligible."
    named = idle if len(idle) <= _NAMED + 1 else idle[:_NAMED]
    names = _joined([_name(name) for name in named], len(idle) - len(named))
    if unreliable:
        return Markup("{} may be negligible.").format(names)
    share = f"{'it' if len(idle) == 1 else 'each'} is involved in less than {_NEGLIGIBLE:.0%} of the variance"
    return Markup("{} can be fixed: {}.").format(names, share)


def _stopping(study: Body) -> str:
    aim, width, reason = study["precision"], study["half_width"], study["reason"]
    if reason == "failures":
        return "Too many runs have failed in a row. Mend the simulator, then resume."
    if reason == "precision":
        return f"The aim of ±{aim:g} is reached: you can stop."
    if reason == "exhausted":
        return "Every possible point has been run."
    if aim is None or width is None:
        return "The budget is spent." if reason else ""
    if warnings := [code.replace("_", " ") for code in study["stop_blocked_by"]]:
        return f"The aim of ±{aim:g} cannot be confirmed while this stands: {', '.join(warnings)}."
    if width <= aim:
        return f"That is within the aim of ±{aim:g}."
    return f"The aim of ±{aim:g} needs more runs{', and so a larger budget' if reason else ''}."
