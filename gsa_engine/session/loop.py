"""The adaptive loop's decisions: when to learn again, when to update, when to stop, and which points come next.

`Session` keeps the runs in memory and the service keeps them in a database; both hand them to this loop.

The same seed and the same asks give the same points, however often the fit was read in between. What was learned last
depends on when somebody looked. The *anchor* does not: it is the set of hyperparameters that chose the last points to
go out. Points are chosen by the anchor if it still suits the runs, and otherwise by learning from all the runs.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.protocol import FitFailure
from gsa_engine.goals import StopDecision, can_stop, may_stop, next_runs, stop_decision
from gsa_engine.goals.forecast import Forecast, forecast
from gsa_engine.observations import Runs
from gsa_engine.sensitivity import Analysis, analyse
from gsa_engine.spec import Study

_MOST_AHEAD = 32  # points chosen before anyone asks for them


@dataclass(frozen=True)
class Hyperparameters:
    """What was learned of every output, as plain data, under an id that tells one set from another."""

    id: str
    values: Json

    @staticmethod
    def of(values: Json) -> "Hyperparameters":
        return Hyperparameters(hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16], values)


@dataclass(frozen=True)
class Step:
    """The fit that the loop settled on for some runs."""

    analysis: Analysis
    hyperparameters: Hyperparameters
    reproducible: bool  # whether it depends on the runs and the earlier asks alone; only such a fit may choose points
    ended: bool  # whether the study takes no more runs

    @cached_property
    def shown(self) -> Analysis:
        """What is told after each result: rough while the study is on its own way to a budget or a precision."""
        study, runs = self.analysis.study, self.analysis.runs
        has_end = study.budget is not None or study.stop_precision is not None
        under_way = has_end and not self.ended and not runs.given[-1:].any()
        return self.analysis.rough if under_way and not may_stop(self.analysis) else self.analysis

    @cached_property
    def decision(self) -> StopDecision:
        return stop_decision(self.shown)

    @cached_property
    def forecast(self) -> Forecast | None:
        """For the study's precision; None if it has none, or no target has a fit."""
        with suppress(Unsupported):
            return forecast(self.shown)
        return None

    @property
    def reached(self) -> bool:
        """Whether the study stops. Only hyperparameters that were learned from all the runs may say so."""
        return self.analysis.model.fresh and can_stop(self.analysis)

    @property
    def error(self) -> str | None:
        """Why no target output can be fitted, unless one can, or only lacks runs."""
        targets = [self.analysis.model.model_of(output.name) for output in self.analysis.study.outputs if output.target]
        errors = [found.message for found in targets if isinstance(found, FitFailure) and found.status == "error"]
        return errors[0] if errors and len(errors) == len(targets) else None

    def points(self, count: int, pending: Matrix, avoid: Matrix, planned: Matrix) -> Matrix:
        """Up to `count` next points. `pending` are out, `planned` go out with these, and `avoid` are not to be run.

        With fidelities, all of them are `tagged`.
        """
        return next_runs(self.analysis.rough, count, np.vstack([pending, planned]), avoid)


class AdaptiveLoop:
    """Keeps one study's fits from step to step, so that a new result costs a recursive update."""

    def __init__(self, study: Study, learner: Callable[[Study, Runs], Analysis] = analyse) -> None:
        """`learner` stands in for `analyse`, for instance to run it in several processes."""
        self._study, self._learn = study, learner
        self._fits: dict[str, Analysis] = {}

    def step(
        self, runs: Runs, anchor: Hyperparameters | None, latest: Hyperparameters | None, *, asked: bool, ended: bool
    ) -> Step:
        """The fit to the runs, under the anchor, the latest hyperparameters, or new ones.

        `asked`: points are wanted, so the fit must be reproducible. `ended`: it is the last, so it is learned anew.
        """
        kept = [known.id for known in (anchor, latest) if known is not None]
        self._fits = {key: fit for key, fit in self._fits.items() if key in kept}
        if anchor is not None:
            if self._suits(fit := self._conditioned(anchor, runs), ended):
                return Step(fit, anchor, True, ended)
            if fit.model.needs_learning and (latest is None or latest.id != anchor.id):
                del self._fits[anchor.id]  # a fit takes about a megabyte for each output
            del fit
        if latest is not None:
            fit = self._conditioned(latest, runs)
            if fit.model.fresh or (not asked and self._suits(fit, ended)):
                return Step(fit, latest, fit.model.fresh, ended)
            if anchor is None or latest.id != anchor.id or fit.model.needs_learning:
                del self._fits[latest.id]
            del fit
        fit = self._learn(self._study, runs)
        latest = Hyperparameters.of(fit.model.hyperparameters)
        self._fits[latest.id] = fit
        return Step(fit, latest, True, ended)

    def _suits(self, fit: Analysis, ended: bool) -> bool:
        return fit.model.fresh or not (ended or fit.model.needs_learning or can_stop(fit))

    def _conditioned(self, hyperparameters: Hyperparameters, runs: Runs) -> Analysis:
        fit = self._fits.get(hyperparameters.id)
        if fit is None:
            fit = Analysis.of(self._study, runs, hyperparameters.values)
        elif fit.runs is not runs:
            fit = fit.updated(runs)
        self._fits[hyperparameters.id] = fit
        return fit


def queue_length(wanted: int, last_batch: int, pending: int) -> int:
    """How many points to choose at once: those wanted now, or enough for the workers that are about to ask."""
    return max(wanted, min(last_batch + pending, _MOST_AHEAD))
