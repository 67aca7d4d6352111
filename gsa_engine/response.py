"""One output of a study: from its raw values to the sample that a method sees, and on to a posterior."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsa_engine.arrays import Json, Mask, Vector
from gsa_engine.errors import Unsupported
from gsa_engine.inputs import Space
from gsa_engine.methods.base import Posterior, Sample
from gsa_engine.methods.census import census
from gsa_engine.runs import Runs
from gsa_engine.spec import Output, Study


@dataclass(frozen=True)
class Obstacle:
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
        if study.stochastic or study.method.fixed_design(len(self.space.laws), study.seed):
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

    def sample(self, centre: float, scale: float) -> Sample:
        X, y = self.runs.X[self.used][:, self.space.varying], self.transformed / scale - centre / scale
        if scale < 1e-3 * abs(centre):  # far from zero, subtract first to keep the digits
            y = (self.transformed - centre) / scale
        return Sample(self.space.laws, X, y, self.runs.positions[self.used], self.study.stochastic)

    @cached_property
    def obstacle(self) -> Obstacle | None:
        count, needed = len(self.values), self.study.method.least_runs(len(self.space.laws))
        if self.output.transform and (self.values <= 0).any():
            at = int(np.argmax(self.values <= 0))
            cure = 'Exclude such runs, or leave out "transform": "log".'
            return Obstacle("error", f"Run {self.ids[at]} has {self.values[at]:g}, which has no logarithm. {cure}")
        if count < needed and not (count and census(self.sample(0, 1))):
            return Obstacle(
                "too_few_runs", f"Needs at least {needed} runs at different points, and has {count} with a value."
            )
        centre, scale = self.scaling()
        if scale <= 1e-15 * abs(centre) or np.all(self.values == self.values[0]):
            return Obstacle("constant", f"Is {self.values[0]:g} in every run, so there is no variance to divide.")
        return None

    def learn(self) -> Json | None:
        if self.obstacle:
            return None
        centre, scale = self.scaling()
        learned: Json = {"definition": self.definition, "runs": len(self.ids), "centre": centre, "scale": scale}
        sample = self.sample(centre, scale)
        if census(sample):
            return learned
        try:
            return learned | {"model": self.study.method.learn(sample)}
        except Unsupported as refusal:
            return learned | {"refusal": str(refusal)}

    def condition(self, learned: Json | None) -> "Fitted | Obstacle":
        if self.obstacle:
            return self.obstacle
        waiting = Obstacle("too_few_runs", "The runs have not been fitted yet.")
        if learned is None or learned["definition"] != self.definition:
            return waiting
        if "refusal" in learned:
            return Obstacle("error", learned["refusal"])
        sample = self.sample(learned["centre"], learned["scale"])
        posterior: Posterior | None = census(sample)
        try:
            if posterior is None and "model" in learned:
                posterior = self.study.method.condition(sample, learned["model"])
        except Unsupported as refusal:
            return Obstacle("error", str(refusal))
        return waiting if posterior is None else Fitted(self, learned, posterior, np.arange(len(sample.y)))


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
    def sample(self) -> Sample:
        return self.response.sample(self.centre, self.scale).rows(self.order)

    def updated(self, response: Response) -> "Fitted | Obstacle":
        """Recursive if the response only adds runs to ours."""
        known = self.response.ids[self.order]
        added = np.flatnonzero(~np.isin(response.ids, known))
        if response.obstacle or len(response.ids) - len(added) != len(known):
            return response.condition(self.learned)
        sorter = np.argsort(response.ids)
        rows = sorter[np.searchsorted(response.ids, known, sorter=sorter)]
        sample = response.sample(self.centre, self.scale)
        if np.array_equal(sample.y[rows], self.sample.y) and np.array_equal(sample.X[rows], self.sample.X):
            if not len(added):
                return replace(self, response=response, order=rows)
            if not census(sample) and (posterior := self.posterior.extended(sample.X[added], sample.y[added])):
                return Fitted(response, self.learned, posterior, np.r_[rows, added])
        return response.condition(self.learned)
