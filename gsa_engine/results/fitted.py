"""What stands behind a `Result`: the study, its runs and what was learned from them."""

import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.fitting.fit import Fit, condition, learn
from gsa_engine.fitting.runs import Runs
from gsa_engine.inputs import Space
from gsa_engine.results.methods_text import MethodsText, RunCounts, methods_text
from gsa_engine.results.points import read_points
from gsa_engine.results.predictions import predict
from gsa_engine.results.stored import summary
from gsa_engine.spec import Study

_MILESTONES = 8  # fits along the way to all the runs; each costs a learning


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """It holds plain data, and conditions again when first asked for more than indices: a fit can be large."""

    study: Study
    runs: Runs
    hyperparameters: Json
    summary: Json
    reason: str | None  # why the study ended; None if it has not, or its runs were all given

    @staticmethod
    def of(fit: Fit, hyperparameters: Json, reason: str | None = None) -> "FittedStudy":
        return FittedStudy(fit.study, fit.runs, hyperparameters, summary(fit), reason)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which holds functions that cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def space(self) -> Space:
        return self.study.space()

    @cached_property
    def fit(self) -> Fit:
        with one_thread():
            try:
                fit = condition(self.study, self.hyperparameters, self.runs)
                if not fit.needs_learning:
                    return fit
            except ValueError:  # they are another release's
                pass
            warnings.warn(
                f"This result is from another release, so {version('gsa-service')} fits its runs again to answer this. "
                "Its indices and predictions stay as they were saved.",
                stacklevel=2,
            )
            return condition(self.study, learn(self.study, self.runs), self.runs)

    def predict(self, output: str, X: Any, *, with_std: bool) -> tuple[Matrix, Matrix | None]:
        """The mean and, if wanted, the standard deviation at a Python caller's points."""
        points = read_points(self.space, X)
        with one_thread():
            mean, std = predict(self.fit, output, points)
        return mean, std if with_std else None

    def methods_text(self, outputs: list[str], level: float) -> MethodsText:
        part = {name: self.summary[name] for name in outputs}
        return methods_text(self.study, part, RunCounts.of(self.runs), level, self.reason)

    @cached_property
    def history(self) -> list[Json]:
        """The summaries of fits to ever more of the runs, in their order. The last is `summary`."""
        least = self.study.method.least_runs(len(self.space.marginals))
        start = min(max(2 * least, len(self.runs) // 8), len(self.runs) // 2)
        counts = np.unique(np.linspace(max(start, 1), len(self.runs), _MILESTONES).astype(int))[:-1]
        with one_thread():
            parts = (self.runs.first(count) for count in counts)
            return [*(summary(condition(self.study, learn(self.study, part), part)) for part in parts), self.summary]

    def records(self) -> list[Json]:
        """Each run as its inputs and outputs by name, the derived ones included."""
        return self.runs.records(self.space, self.study.outputs)


def one_thread() -> Any:
    """More threads only slow these small matrices, and would make the last digits depend on the machine."""
    return threadpool_limits(1, "blas")
