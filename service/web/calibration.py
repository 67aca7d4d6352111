"""The numbers behind a calibration's table and figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gsa_engine.core.arrays import even_places
from gsa_engine.results.calibration_text import calibration_cells, fit_sentences
from service.errors import Conflict
from service.store import Database
from service.studies.results.surrogates import SurrogateQuery
from service.web.advice import reworded
from service.web.responses import AXIS_POINTS, PANELS
from service.web.wording import Body

_DRAWS, _BINS = 4000, 24


def of_calibration(db: Database, study: Body, outputs: Sequence[str]) -> list[dict[str, Any] | str]:
    """With the fit of each output, or else of the first that is observed; or, once, why there is no posterior."""
    query = SurrogateQuery(db, study["name"])
    query.wait(last=True)
    try:
        found = query.calibration(_DRAWS, 0.95)
    except Conflict as refusal:
        return [reworded(refusal.detail)]
    return [_shown(found, study, output) for output in outputs]


def _shown(found: Body, study: Body, output: str) -> dict[str, Any]:
    rows, inputs = calibration_cells(found), {one["name"]: one for one in study["inputs"]}
    observed = output if output in found["fit"] else next(iter(found["fit"]))
    ordered = [name for name, *_ in rows[1:] if found["quantiles"][name]][:PANELS]
    return {
        "rows": rows,
        "said": fit_sentences(found),
        "warnings": list(dict.fromkeys(reworded(warning["message"]) for warning in found["warnings"])),
        "marginals": [_marginal(inputs[name], found["draws"][name], found["quantiles"][name]) for name in ordered],
        "fit": _thinned(found["fit"][observed]),
        "observed": {
            "name": observed,
            "unit": next(it.get("unit") for it in study["outputs"] if it["name"] == observed),
        },
    }


def _marginal(defined: Body, draws: list[float], quantiles: list[Body]) -> Body:
    counts, edges = np.histogram(draws, _BINS)
    return {
        "input": {key: defined.get(key) for key in ("name", "unit")},
        "edges": edges.tolist(),
        "shares": (counts / len(draws)).tolist(),
        "prior": [quantiles[0]["prior"], quantiles[-1]["prior"]],
    }


def _thinned(fit: Body) -> Body:
    """As lists, for a number too. Of a long curve: evenly spaced points, and as many of the observed ones."""
    lines = {key: np.atleast_1d(np.array(fit[key], object)) for key in ("observed", "estimate", "lower", "upper")}
    seen = np.flatnonzero([value is not None for value in lines["observed"]])
    kept = np.union1d(even_places(len(lines["observed"]), AXIS_POINTS), seen[even_places(len(seen), AXIS_POINTS)])
    axis = fit["axis"] and fit["axis"] | {"values": [fit["axis"]["values"][at] for at in kept]}
    return {"axis": axis} | {key: line[kept].tolist() for key, line in lines.items()}
