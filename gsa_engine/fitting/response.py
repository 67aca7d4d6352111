"""One output of a study: from its raw values to the sample that a method sees, and on to a posterior."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsa_engine.core.arrays import Json, Mask, Vector
from gsa_engine.core.errors import Unsupported
from gsa_engine.fitting.hyperparameters import _adapter
from gsa_engine.fitting.runs import Runs
from gsa_engine.inputs import Space
from gsa_engine.methods.enumeration import full_enumeration
from gsa_engine.posterior import Posterior, TrainingData
from gsa_engine.spec import Output, Study


@dataclass(frozen=True)
class FitFailure:
    """Why an output has no indices."""

    status: str
    message: str


@dataclass(frozen=True)
class Response:
    study: Study
    space: Space
    runs: Runs
    column: int

    @property
    def output(self) -> Output:
        return self.study.outputs[self.column]

    @cached_property
    def valued(self) -> Mask:
        return np.asarray(np.isfinite(self.runs.Y[:, self.column]))

    @cached_property
    def used(self) -> Vector:
        """The rows with a value. An exact repeat counts once, or it would pass for a perfect prediction."""
        rows, study = np.flatnonzero(self.valued), self.study
        if study.stochastic or study.method.fixed_design(len(self.space.marginals), study.seed):
            return rows
        y = self.runs.Y[rows, self.column]
        if len(np.unique(y)) == len(y):
            return rows
        return np.asarray(
            rows[np.sort(np.unique(np.column_stack([y, self.runs.X[rows]]), axis=0, return_index=True)[1])]
        )

    @cached_property
    def ids(self) -> Vector:
        return np.asarray(self.runs.ids[self.used])

    @cached_property
    def values(self) -> Vector:
        return np.asarray(self.runs.Y[self.used, self.column])

    @cached_property
    def transformed(self) -> Vector:
        return np.log(self.values) if self.output.transform else self.values

    @cached_property
    def definition(self) -> str:
        """Changes whenever learned hyperparameters would no longer apply."""
        text = self.study.model_dump_json(include={"inputs", "method", "stochastic"}) + str(self.output.transform)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def scaling(self) -> tuple[float, float]:
        size = max(float(np.abs(self.transformed).max()), 1e-300)  # squares of 1e200 would overflow
        return float(np.mean(self.transformed / size)) * size, float(np.std(self.transformed / size)) * size

    def data(self, centre: float, scale: float) -> TrainingData:
        X, y = self.runs.X[self.used][:, self.space.varying], self.transformed / scale - centre / scale
        if scale < 1e-3 * abs(centre):  # far from zero, subtract first to keep the digits
            y = (self.transformed - centre) / scale
        return TrainingData(self.space.marginals, X, y, self.runs.positions[self.used], self.study.stochastic)

    @cached_property
    def failure(self) -> FitFailure | None:
        count, needed = len(self.values), self.study.method.least_runs(len(self.space.marginals))
        if self.output.transform and (self.values <= 0).any():
            at = int(np.argmax(self.values <= 0))
            cure = 'Exclude such runs, or leave out "transform": "log".'
            return FitFailure("error", f"Run {self.ids[at]} has {self.values[at]:g}, which has no logarithm. {cure}")
        if count < needed and not (count and full_enumeration(self.data(0, 1))):
            return FitFailure(
                "too_few_runs", f"Needs at least {needed} runs at different points, and has {count} with a value."
            )
        centre, scale = self.scaling()
        if scale <= 1e-15 * abs(centre) or np.all(self.values == self.values[0]):
            return FitFailure("constant", f"Is {self.values[0]:g} in every run, so there is no variance to divide.")
        return None

    def learn(self) -> Json | None:
        if self.failure:
            return None
        centre, scale = self.scaling()
        learned: Json = {"definition": self.definition, "runs": len(self.ids), "centre": centre, "scale": scale}
        data = self.data(centre, scale)
        if full_enumeration(data):
            return learned
        try:
            return learned | {
                "model": _adapter(self.study.method.hyperparameters).dump_python(
                    self.study.method.learn(data), mode="json"
                )
            }
        except Unsupported as refusal:
            return learned | {"refusal": str(refusal)}

    def condition(self, learned: Json | None) -> "Fitted | FitFailure":
        if self.failure:
            return self.failure
        waiting = FitFailure("too_few_runs", "The runs have not been fitted yet.")
        if learned is None or learned["definition"] != self.definition:
            return waiting
        if "refusal" in learned:
            return FitFailure("error", learned["refusal"])
        data = self.data(learned["centre"], learned["scale"])
        posterior: Posterior | None = full_enumeration(data)
        try:
            if posterior is None and "model" in learned:
                posterior = self.study.method.condition(
                    data, _adapter(self.study.method.hyperparameters).validate_python(learned["model"])
                )
        except Unsupported as refusal:
            return FitFailure("error", str(refusal))
        return waiting if posterior is None else Fitted(self, learned, posterior, np.arange(len(data.y)))


@dataclass(frozen=True)
class Fitted:
    response: Response
    learned: Json
    posterior: Posterior
    order: Vector  # the response's rows, in the order that the posterior took them

    @property
    def centre(self) -> float:
        return float(self.learned["centre"])

    @property
    def scale(self) -> float:
        return float(self.learned["scale"])

    @cached_property
    def data(self) -> TrainingData:
        return self.response.data(self.centre, self.scale).rows(self.order)

    def updated(self, response: Response) -> "Fitted | FitFailure":
        """Recursive if the response only adds runs to ours."""
        known = self.response.ids[self.order]
        added = np.flatnonzero(~np.isin(response.ids, known))
        if response.failure or len(response.ids) - len(added) != len(known):
            return response.condition(self.learned)
        sorter = np.argsort(response.ids)
        rows = sorter[np.searchsorted(response.ids, known, sorter=sorter)]
        data = response.data(self.centre, self.scale)
        if np.array_equal(data.y[rows], self.data.y) and np.array_equal(data.X[rows], self.data.X):
            if not len(added):
                return replace(self, response=response, order=rows)
            if not full_enumeration(data) and (posterior := self.posterior.updated(data.X[added], data.y[added])):
                return Fitted(response, self.learned, posterior, np.r_[rows, added])
        return response.condition(self.learned)
