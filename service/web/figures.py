"""The numbers behind the figures, cut down to what can be seen, however large the study."""

import random
from collections.abc import Sequence
from typing import Any, TypeVar

from gsa_engine.results.distribution import distribution
from gsa_engine.results.effects import effects
from gsa_engine.results.predictions import left_out
from service.errors import Conflict, Invalid
from service.store import Database
from service.studies.results import estimates
from service.studies.results.surrogates import SurrogateQuery
from service.studies.runs import queries
from service.web import wording
from service.web.conclusion import ranked
from service.web.wording import Body

T = TypeVar("T")

BARS = 12
_LINES = 5
_CURVES = 8
_DOTS = 1000
_VALUES_READ = 200_000
_MARKS = 30


def of_indices(db: Database, study: Body, output: str, result: Body) -> dict[str, Any]:
    """What the stored fits give, which is quick."""
    names = ranked(result)
    constants = {one["name"] for one in study["inputs"] if one["distribution"] == "constant"}
    past = estimates.history_of(db, study["name"], output)
    steps = [(step["runs"], step["outputs"][output]["total"]) for step in past["history"] if output in step["outputs"]]
    lines = [
        {"name": name, "runs": [at for at, totals in steps if name in totals]}
        | {"cells": [totals[name] for _, totals in steps if name in totals]}
        for name in [name for name in names if name not in constants][:_LINES]
    ]
    groups = sorted(result.get("groups", {}).items(), key=lambda group: -group[1]["total"]["estimate"])
    return {
        "leading": [
            {"name": name, "first": result["first"][name], "total": result["total"][name]} for name in names[:BARS]
        ],
        "groups": [{"name": name, **cells} for name, cells in groups[:BARS]],
        "second": result.get("second", []),
        "history": [line for line in lines if line["runs"]],
        "widths": [[step["runs"], step["half_width"]] for step in past["history"] if step["half_width"] is not None],
        "precision": study["precision"],
        "marks": [{"runs": mark["runs"], "text": wording.event(mark)} for mark in past["marks"][-_MARKS:]],
    }


def of_runs(db: Database, study: Body, output: Body, result: Body) -> dict[str, Any]:
    """What needs the runs or the surrogate."""
    varying = {one["name"]: one for one in study["inputs"] if one["distribution"] != "constant"}
    names = [name for name in ranked(result) or varying if name in varying][:BARS]
    sample, whole = _sample(db, study)
    return {
        "output": output,
        "inputs": [
            {key: varying[name].get(key) for key in ("name", "unit", "distribution", "values")} for name in names
        ],
        "runs": [
            {"id": run["id"], "kind": _kind(run), "x": [run["inputs"][name] for name in names]}
            | {"y": (run["outputs"] or {}).get(output["name"])}
            for run in sample
        ],
        "sampled": "" if whole else f"A sample of {len(sample):,} runs, with extra failed and pending ones.",
        **_of_surrogate(db, study["name"], output["name"], names[:_CURVES], result),
    }


def _of_surrogate(db: Database, study: str, output: str, inputs: list[str], result: Body) -> dict[str, Any]:
    absent = dict.fromkeys(("effects", "distribution", "left_out"))
    if result["status"] != "ok":
        return absent | {"no_surrogate": "This needs indices first."}
    about = SurrogateQuery(db, study).about
    try:
        curves = about(output, inputs, lambda fit, name: effects(fit, name, 0.95, inputs))
        spread, check = about(output, (), distribution), about(output, (), left_out)
    except (Conflict, Invalid) as refusal:
        return absent | {"no_surrogate": refusal.detail}
    return {
        "effects": curves["effects"],
        "distribution": spread,
        "left_out": {key: _thinned(check[key], 2 * _DOTS) for key in ("ids", "observed", "predicted")},
    }


def _sample(db: Database, study: Body) -> tuple[list[queries.RunView], bool]:
    """Runs spread over the whole study, with the latest failed and pending ones; and whether that is all of them."""

    def latest(**query: Any) -> list[queries.RunView]:
        return queries.page(db, study["name"], queries.RunQuery(order="desc", curves=False, **query))["runs"]

    most = min(_DOTS, _VALUES_READ // len(study["inputs"]))
    last = max((run["id"] for run in latest(limit=1)), default=0)
    # Drawn at random, since a fixed stride would pick one stripe out of a Sobol' sequence or a grid.
    found = latest(id=random.Random(0).sample(range(1, last + 1), min(most, last)), limit=most)
    if last > most:
        found += [run for state in ("failed", "leased", "queued") for run in latest(state=[state], limit=most // 8)]
    kept = {run["id"]: run for run in found if run["state"] != "excluded"}
    return [kept[number] for number in sorted(kept)], last <= most


def _kind(run: queries.RunView) -> str:
    if run["state"] != "completed":
        return "failed" if run["state"] == "failed" else "pending"
    return {"user": "own", "space_filling": "initial"}.get(run["chosen_by"], "adaptive")


def _thinned(items: Sequence[T], most: int) -> list[T]:
    return [items[at] for at in sorted(random.Random(0).sample(range(len(items)), min(most, len(items))))]
