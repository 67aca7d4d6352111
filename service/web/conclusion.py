"""What matters, what can be fixed, and whether the study can stop: the sentences at the top of a page."""

import re
from dataclasses import dataclass

from markupsafe import Markup

from service.web import reading
from service.web.reading import MATTERS, NEGLIGIBLE
from service.web.wording import NAMED, Body, bold, chance, counted, joined, names, percent, plus_minus, threshold


@dataclass(frozen=True)
class Conclusion:
    """A leading sentence and those that follow it, as HTML."""

    lead: str
    rest: list[str]


def conclusion(study: Body, output: Body, results: Body) -> Conclusion:
    """What one output's indices say in words. `results` has those of every output."""
    result = results[output["name"]]
    is_event = reading.kind_of(output) == "event"
    subject = bold(("log " if output.get("transform") else "") + output["name"])
    stopping = _stopping(study, output, results)
    if result["status"] != "ok":
        opening = {"constant": "{} does not vary.", "too_few_runs": "There are too few runs to say what drives {}."}
        lead: str = Markup(opening.get(result["status"], "{} has no indices.")).format(subject)
        why = re.sub(r"^(Is|Needs) ", lambda verb: f"It {verb[0].lower()}", result.get("message", ""))
        return Conclusion(lead, [why, stopping])
    varying = reading.varying(study)
    inputs = [name for name in reading.ranked(result) if name in varying]
    width = plus_minus(reading.widest(result) or 0)
    known = f"From {counted(result['runs'], 'run')}, every first-order and total index is known to {width}"
    known += ", if the fit can be trusted: see the warning." if reading.unreliable(result) else "."
    lead, lesser = _leaders(Markup("Whether it happens") if is_event else subject, inputs, result)
    if is_event:
        lead = _chance(subject, output, result["probability"]) + " " + lead
    return Conclusion(lead, [lesser, _negligible(inputs, output, results), known, stopping])


def _chance(subject: Markup, output: Body, cell: Body) -> str:
    numbers = (chance(cell[end]) for end in ("estimate", "lower", "upper"))
    return Markup("{} ({}) has a chance of <b>{}</b> ({} to {}).").format(subject, threshold(output), *numbers)


def _leaders(subject: Markup, inputs: list[str], result: Body) -> tuple[str, str]:
    """The inputs that matter most, and a word on those that matter less."""
    cells = reading.importance(result)
    leaders = [name for name in inputs if cells[name]["estimate"] >= MATTERS]
    if not leaders or all(cells[name]["lower"] < NEGLIGIBLE for name in leaders):
        driven = subject if "<b>" in subject else "it"
        return Markup("No input stands out yet as driving {}.").format(driven), ""
    named = leaders if len(leaders) <= NAMED + 1 else leaders[:NAMED]
    parts = [percent(cells[name]["estimate"]) for name in named]
    first = "{} of its variance, as a Shapley effect" if result.get("shapley") else "involved in {} of its variance"
    parts[0] = first.format(parts[0])
    shares = [Markup("{} ({})").format(bold(name), part) for name, part in zip(named, parts, strict=True)]
    verb = "seems to depend" if reading.unreliable(result) else "depends"
    lead = Markup("{} {} most on {}.").format(subject, verb, joined(shares))
    rest = leaders[len(named) :]
    return lead, Markup("{} matter too.").format(names(rest, "input")) if rest else ""


def _negligible(inputs: list[str], output: Body, results: Body) -> str:
    result = results[output["name"]]
    idle = [name for name in inputs if reading.negligible(result, name)]
    scope = Markup(" for {}").format(bold(output["name"])) if len(results) > 1 else ""
    if not idle:
        undecided = any(reading.importance(result)[name]["lower"] < NEGLIGIBLE for name in inputs)
        return Markup("No input is known to be negligible{} yet." if undecided else "No input is negligible{}.").format(
            scope
        )
    if reading.unreliable(result):
        return Markup("{} may be negligible{}.").format(names(idle, "input"), scope)
    share = f"{'it' if len(idle) == 1 else 'each'} is involved in less than {NEGLIGIBLE:.0%} of the variance"
    return Markup("{} can be fixed{}: {}.").format(names(idle, "input"), scope, share) + _elsewhere(idle, results)


def _elsewhere(idle: list[str], results: Body) -> str:
    """That inputs which are idle for one output drive another."""
    drivers = {
        other: found
        for other, result in results.items()
        if reading.trusted(result) and (found := [name for name in idle if reading.active(result, name)])
    }
    needed = list(dict.fromkeys(name for found in drivers.values() for name in found))
    if not needed:
        return ""
    verb = "matters" if len(needed) == 1 else "matter"
    return Markup(" But {} {} for {}.").format(names(needed, "input"), verb, names(list(drivers), "output"))


def _stopping(study: Body, output: Body, results: Body) -> str:
    """The study's aim, as it bears on this output."""
    if not output["target"]:
        return Markup("{} is no target: runs are not chosen for it, and the study may stop before it is known.").format(
            bold(output["name"])
        )
    behind = reading.holding_back(study, results)
    if len(results) == 1 or not behind or study["reason"] in ("failures", "exhausted"):
        return stopping(study)
    aim = f"±{study['precision']:g}"
    if warnings := reading.blocking(study, output, results[output["name"]]):
        return f"The aim of {aim} cannot be confirmed while this stands: {', '.join(warnings)}."
    if output["name"] in behind:
        return _needs_runs(study)
    others = names(list(behind), "output")
    return Markup("This output meets the aim of {}. The study is held back by {}.").format(aim, others)


def stopping(study: Body) -> str:
    """Whether the study as a whole can stop."""
    aim, width, reason = study["precision"], study["half_width"], study["reason"]
    if reason == "failures":
        return "Too many runs have failed in a row. The simulator needs mending, and then an editor can resume."
    if reason == "precision":
        return f"The aim of ±{aim:g} is reached: you can stop."
    if reason == "exhausted":
        return "Every possible point has been run."
    if aim is None or width is None:
        return "The budget is spent." if reason else ""
    if warnings := [code.replace("_", " ") for code in study["stop_blocked_by"]]:
        return f"The aim of ±{aim:g} cannot be confirmed while this stands: {', '.join(warnings)}."
    return f"That is within the aim of ±{aim:g}." if width <= aim else _needs_runs(study)


def _needs_runs(study: Body) -> str:
    return f"The aim of ±{study['precision']:g} needs more runs{', and so a larger budget' if study['reason'] else ''}."
