"""The numbers behind the figures of how an output answers to the inputs: one function for each kind of output."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.core.cache import LruCache
from gsa_engine.outputs.axis import Axis
from gsa_engine.results.curves import curves
from gsa_engine.results.distribution import distribution
from gsa_engine.results.effects import effects
from gsa_engine.results.events import ranges
from gsa_engine.results.measures import measure_values
from gsa_engine.results.predictions import left_out
from gsa_engine.sensitivity import Analysis
from service.errors import Conflict, Invalid
from service.store import Database
from service.studies.results.surrogates import SurrogateQuery
from service.studies.runs import columns
from service.web import reading
from service.web.advice import reworded
from service.web.thinning import outline, rounded, thinned
from service.web.wording import Body

_LEVEL = 0.95
PANELS = 8  # inputs that get an effect or a range
_LEFT_OUT, _WORST = 2000, 50  # runs that are drawn, and the worst predicted ones, which are always among them
AXIS_POINTS = 600  # about one for every other pixel
_LINES, _CANDIDATE_LINES = 6, 16  # inputs whose indices are drawn along the axis, and from how many they are picked
_RUN_CURVES = 30
_KEPT_VIEWS = 48  # of one fit: those of a dozen outputs

# They take as long as a fit, and each visit, each change of axes and the report want the same ones.
_views = WeakKeyDictionary[Analysis, LruCache[Any]]()


class Responses:
    """`inputs` are the uncertain ones, the most important first. `ids` are runs that have a value of the output."""

    def __init__(self, db: Database, study: str, output: Body, inputs: list[str], ids: list[int]) -> None:
        self._db, self._study, self._output, self._inputs, self._ids = db, study, output, inputs, ids
        self._query = SurrogateQuery(db, study)

    def numbers(self, result: Body) -> dict[str, Any]:
        """Every key is there, so that a page forgets what it had. One that is None is explained by `no_surrogate`."""
        absent: dict[str, Any] = dict.fromkeys(("effects", "distribution", "left_out", "ranges", "curve"))
        if result["status"] != "ok":
            return absent | {"no_surrogate": "This needs indices first."}
        self._query.wait(last=True)  # which has a fit from another release made again; the page then follows
        views: dict[reading.Kind, dict[str, Callable[[], Any]]] = {
            "number": {"effects": self._effects, "distribution": self._distribution, "left_out": self._left_out},
            "event": {"effects": self._effects, "ranges": self._ranges},
            "curve": {"curve": self._curve},
        }
        for key, view in views[reading.kind_of(self._output)].items():
            try:
                absent[key] = view()
            except (Conflict, Invalid) as refusal:
                absent["no_surrogate"] = reworded(refusal.detail)
        return absent

    def measure(self, kind: str) -> Body | str:
        """By input; or why there is none."""
        try:
            values: Body = self._about(kind, [], lambda fit, name: measure_values(fit, name, kind, _LEVEL))["values"]
        except Conflict as refusal:
            return reworded(refusal.detail)
        return values

    def _about(self, what: str, inputs: list[str], view: Callable[[Any, str], Any]) -> dict[str, Any]:
        def drawn(fit: Analysis, name: str) -> Any:
            return _views.setdefault(fit, LruCache(_KEPT_VIEWS)).get((what, name, *inputs), lambda: view(fit, name))

        return self._query.about(self._output["name"], inputs, drawn)

    def _effects(self) -> Any:
        shown = self._inputs[:PANELS]
        return self._about("effects", shown, lambda fit, name: effects(fit, name, _LEVEL, shown))["effects"]

    def _distribution(self) -> Any:
        return self._about("distribution", [], distribution)

    def _left_out(self) -> Any:
        found = self._about("left out", [], left_out)
        errors = np.abs(np.array(found["observed"], float) - np.array(found["predicted"], float))
        worst_first = np.argsort(-errors).tolist()
        kept = sorted(worst_first[:_WORST] + thinned(worst_first[_WORST:], _LEFT_OUT - _WORST))
        return {key: [found[key][at] for at in kept] for key in ("ids", "observed", "predicted")}

    def _ranges(self) -> Any:
        shown = self._inputs[:PANELS]
        return self._about("ranges", shown, lambda fit, name: ranges(fit, name, _LEVEL, shown))["ranges"]

    def _curve(self) -> Any:
        asked = self._inputs[:_CANDIDATE_LINES]
        found = self._about("curve", asked, lambda fit, name: curves(fit, name, _LEVEL, asked, AXIS_POINTS, peaks=True))
        # By their peaks: an input with little of the whole curve's variance may rule one stretch of it.
        peaks = {name: max(filter(None, found["total"][name]["lower"]), default=0) for name in asked}
        picked = sorted(asked, key=lambda name: -peaks[name])[:_LINES]
        stored = columns.curves_of(self._db, self._study, self._output["name"], thinned(self._ids, _RUN_CURVES))
        axis, logarithm = Axis.model_validate(self._output["axis"]), bool(self._output.get("transform"))

        def run_line(values: Vector) -> Body:
            """Nothing lies between labels, so there a run is shown at the same ones as the indices."""
            if axis.labelled:
                return {"y": rounded(values[np.isin(axis.points, found["axis"]["values"])], logarithm)}
            places, y = outline(values, AXIS_POINTS, logarithm)
            return {"y": y} | ({"x": [axis.points[at] for at in places]} if len(axis) > AXIS_POINTS else {})

        return {key: found[key] for key in ("axis", "mean", "q2", "quantiles")} | {
            "lines": [{"name": it} | {k: found[k][it] for k in ("first", "total")} for it in asked if it in picked],
            "runs": [{"id": run, **run_line(values)} for run, values in stored],
        }
