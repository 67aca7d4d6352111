"""When to learn, such that a lone worker's points do not depend on how fast the fitter is.

Between two asks a fitter may see any of the results on their own, or none, so what it learned last is an accident of
timing. The *anchor* is not: it is the hyperparameters that chose the last points to go out. Points are chosen by the
anchor if that still serves for today's runs, and otherwise by learning from today's runs. Either way they are a
function of the runs and of the earlier asks alone.
"""

import secrets
from dataclasses import dataclass
from typing import Any

from gsa_engine.fitting.fit import Fit, condition
from service.fitter.pool import learn_outputs
from service.studies.core.setups import Setup
from service.studies.results.samples import Sample

Lesson = dict[str, Any]  # hyperparameters as stored: id, model (Setup.model_key), values


@dataclass(frozen=True)
class Choice:
    fit: Fit
    lesson: Lesson
    reproducible: bool


class Learner:
    """Keeps one study's runs and fits between turns, so that a new result costs a recursive update."""

    def __init__(self, setup: Setup) -> None:
        self.sample = Sample(setup)
        self._study = setup.study
        self._model = setup.model_key
        self._fits: dict[str, tuple[int, Fit]] = {}

    def choose(self, anchor: Lesson | None, latest: Lesson | None, *, asked: bool, ended: bool) -> Choice:
        """`asked`: someone waits for points, so a fit that is merely good enough will not do."""
        keep = [lesson["id"] for lesson in (anchor, latest) if lesson is not None]
        self._fits = {key: fit for key, fit in self._fits.items() if key in keep}
        if anchor is not None and self._serves(fit := self._conditioned(anchor), ended):
            return Choice(fit, anchor, reproducible=True)
        if latest is not None:
            fit = self._conditioned(latest)
            if fit.fresh:
                return Choice(fit, latest, reproducible=True)
            if not asked and self._serves(fit, ended):
                return Choice(fit, latest, reproducible=False)
        values = learn_outputs(self._study, self.sample.runs)
        lesson = {"id": secrets.token_hex(8), "model": self._model, "values": values}
        return Choice(self._conditioned(lesson), lesson, reproducible=True)

    def _serves(self, fit: Fit, ended: bool) -> bool:
        if fit.fresh:
            return True
        return not (ended or fit.needs_learning or (self._study.precision is not None and fit.verdict().reached))

    def _conditioned(self, lesson: Lesson) -> Fit:
        revision, fit = self._fits.get(lesson["id"], (None, None))
        if fit is None:
            fit = condition(self._study, lesson["values"], self.sample.runs)
        elif revision != self.sample.revision:
            fit = fit.updated(self.sample.runs)
        self._fits[lesson["id"]] = self.sample.revision, fit
        return fit
