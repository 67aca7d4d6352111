"""How far each output is from the study's aims, by the stop rule's own terms (`gsa_engine.design.stop`)."""

from service.web import reading
from service.web.wording import Body

_INDICES = ("first", "total", "second", "groups", "shapley")


def of_indices(study: Body) -> float | None:
    """The half-width that the target indices must reach."""
    return study["precision"] if any(target in _INDICES for target in study["targets"]) else None


def of_chance(study: Body) -> float | None:
    """The half-width that an event's chance must reach, as a share of the chance."""
    aim: float | None = study["probability_precision"]
    return aim or (study["precision"] if "probability" in study["targets"] else None)


def in_words(study: Body) -> str:
    """As in "the aim of ±0.02"; empty if the study has none."""
    indices, chance = of_indices(study), of_chance(study)
    said = [f"±{indices:g}"] if indices else []
    return " and ".join([*said, f"±{100 * chance:g}% of the chance"] if chance else said)


def waited_for(study: Body, output: Body) -> bool:
    """Whether the stop rule looks at this output."""
    chance_only = of_chance(study) and not of_indices(study)
    return bool(output["target"]) and (reading.kind_of(output) == "event" or not chance_only)


def blocking(study: Body, output: Body, result: Body) -> list[str]:
    """This output's own warnings among those that keep the study from stopping, in words."""
    own = {warning["code"] for warning in result["warnings"]} if output["target"] else set()
    return [code.replace("_", " ") for code in study["stop_blocked_by"] if code in own]


def holding_back(study: Body, results: Body) -> dict[str, str]:
    """The target outputs that keep the study from its precision, each with the reason; the worst first."""
    if not in_words(study) or study["reason"] == "precision":
        return {}
    found = []
    for output in study["outputs"]:
        result = results[output["name"]]
        if result["status"] != "ok":
            if result["status"] != "constant" and waited_for(study, output):
                found.append(((2, 0.0), output["name"], "no indices yet"))
            continue
        excess, reason = _excess(study, result) if waited_for(study, output) else (0.0, "")
        if warnings := blocking(study, output, result):
            found.append(((1, excess), output["name"], ", ".join(warnings)))
        elif excess > 1 and not reading.unreached(result):
            found.append(((0, excess), output["name"], reason))
    return {name: reason for _, name, reason in sorted(found, key=lambda one: one[0], reverse=True)}


def _excess(study: Body, result: Body) -> tuple[float, str]:
    """The largest ratio of a target's half-width to its aim, and what has it."""
    ratios = [(0.0, "")]
    if aim := of_indices(study):
        ratios.append(((reading.widest(result, study["targets"]) or 0) / aim, "wide intervals"))
    if (aim := of_chance(study)) and (chance := result.get("probability")):
        ratios.append((reading.half_width(chance) / max(chance["estimate"], 1e-100) / aim, "uncertain chance"))
    return max(ratios)
