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
from service.studies.runs import columns, queries
from service.web import links, reading, wording
from service.web.wording import Body

T = TypeVar("T")

BARS = 12
_LINES = 5
_CURVES = 8
_COLUMNS = 20
_DOTS = 1000
_VALUES_READ = 200_000
_MARKS = 30


def of_indices(db: Database, study: Body, output: Body, result: Body) -> dict[str, Any]:
    """What the stored fits give, which is quick."""
    names, varying, shown = reading.ranked(result), reading.varying(study), output["name"]
    past = estimates.history_of(db, study["name"], shown)
    steps = [(step["runs"], step["outputs"][shown]["total"]) for step in past["history"] if shown in step["outputs"]]
    lines = [
        {"name": name, "runs": [at for at, totals in steps if name in totals]}
        | {"cells": [totals[name] for _, totals in steps if name in totals]}
        for name in [name for name in names if name in varying][:_LINES]
    ]
    groups = sorted(result.get("groups", {}).items(), key=lambda group: -group[1]["total"]["estimate"])
    kinds = [kind for kind in ("first", "total", "shapley") if result.get(kind)]
    return {
        "output": {key: output.get(key) for key in ("name", "unit", "transform")},
        "leading": [{"name": name} | {kind: result[kind][name] for kind in kinds} for name in names[:BARS]],
        "groups": [{"name": name, **cells} for name, cells in groups[:BARS]],
        "second": result.get("second", []),
        "history": [line for line in lines if line["runs"]],
        "widths": [[step["runs"], step["half_width"]] for step in past["history"] if step["half_width"] is not None],
        "precision": study["precision"],
        "marks": [{"runs": mark["runs"], "text": wording.event(mark)} for mark in past["marks"][-_MARKS:]],
    }


def of_runs(db: Database, study: Body, output: Body, result: Body, axes: Sequence[str] = ()) -> dict[str, Any]:
    """What needs the runs or the surrogate. `axes` are inputs to include, besides the leading ones."""
    varying = reading.varying(study)
    ranked = [name for name in reading.ranked(result) or varying if name in varying]
    opening = list(dict.fromkeys([*links.failing_inputs(result, varying), *ranked]))[:2]
    names = list(dict.fromkeys([*ranked[:_COLUMNS], *opening, *(name for name in axes if name in varying)]))
    sample, whole = _sample(db, study)
    return {
        "names": ranked,
        "opening": opening,
        "inputs": [_input(varying[name]) for name in names],
        "runs": [
            {"id": run["id"], "kind": _kind(run, output["name"]), "x": [run["inputs"][name] for name in names]}
            | {"y": (run["outputs"] or {}).get(output["name"])}
            for run in sample
        ],
        "sampled": "" if whole else f"A sample of {len(sample):,} runs, with extra failed and pending ones.",
        **_of_surrogate(db, study["name"], output["name"], ranked[:_CURVES], result),
    }


def _input(one: Body) -> dict[str, Any]:
    return {key: one.get(key) for key in ("name", "unit", "distribution", "values", "lower", "upper")}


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

    most = min(_DOTS, _VALUES_READ // (len(study["inputs"]) + len(study["outputs"])))
    last = columns.last_id(db, study["name"])
    # Drawn at random, since a fixed stride would pick one stripe out of a Sobol' sequence or a grid.
    found = latest(id=random.Random(0).sample(range(1, last + 1), min(most, last)), limit=most)
    if last > most:
        found += [run for state in ("failed", "leased", "queued") for run in latest(state=[state], limit=most // 8)]
    kept = {run["id"]: run for run in found if run["state"] != "excluded"}
    return [kept[number] for number in sorted(kept)], last <= most


def _kind(run: queries.RunView, output: str) -> str:
    if run["state"] != "completed":
        return "failed" if run["state"] == "failed" else "pending"
    if (run["outputs"] or {}).get(output) is None:
        return "missing"
    return {"user": "own", "space_filling": "initial"}.get(run["chosen_by"], "adaptive")


def _thinned(items: Sequence[T], most: int) -> list[T]:
    return [items[at] for at in sorted(random.Random(0).sample(range(len(items)), min(most, len(items))))]
