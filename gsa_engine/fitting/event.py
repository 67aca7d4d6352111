"""The model of an event. It is the event of each draw of its parent's posterior."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Json, Mask, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.fitting.censored import censored_sides, imputed
from gsa_engine.fitting.hyperparameters import Learned
from gsa_engine.fitting.number import NumberModel, NumberResults
from gsa_engine.fitting.posteriors import Posteriors
from gsa_engine.fitting.protocol import FitFailure, ModelOf
from gsa_engine.fitting.study_data import StudyData
from gsa_engine.inputs.marginals import to_normal_scores
from gsa_engine.integration.integrand import when_needed
from gsa_engine.integration.rare.limit_state import LimitState
from gsa_engine.noise.statistics import StatisticPosterior
from gsa_engine.outputs import Output
from gsa_engine.outputs.event import Event
from gsa_engine.posterior import Draws

_DRAWS = 128  # more than a measure takes, since they also give the covariances that the design needs
_PLATEAU_RUNS = 3
_PLATEAU_EXCESS = 3  # a plateau holds so many times the runs of any other value; a count's values all recur


@dataclass(frozen=True)
class EventResults:
    """`OutputResults` of an event: 1, 0 or NaN in each run."""

    shared: StudyData
    output: Event
    results: Vector

    @cached_property
    def has_value(self) -> Mask:
        return np.asarray(np.isfinite(self.results))

    @property
    def ids(self) -> Vector:
        return np.asarray(self.shared.runs.ids[self.has_value])

    @property
    def points(self) -> Matrix:
        """The varying inputs of the runs that have a value."""
        return np.asarray(self.shared.points[self.has_value])

    @cached_property
    def parent_values(self) -> Vector:
        """Of the runs that have one."""
        return np.asarray(self.shared.runs.results(self.shared.study.outputs)[self.output.of][self.has_value])

    @cached_property
    def uncensored(self) -> NumberResults | None:
        """The parent's results as they might have been, if it has a floor or a ceiling."""
        study, values = self.shared.study, self.parent_values
        parent = next(output for output in study.outputs if output.name == self.output.of)
        if study.stochastic or not len(values) or parent.encoding.refusal(values):
            return None
        if not (sides := censored_sides(values, self.output.band)).any():
            return None
        Z, results = to_normal_scores(self.shared.space.marginals, self.points), np.full(len(self.results), np.nan)
        results[self.has_value] = parent.encoding.decode(imputed(Z, parent.encoding.encode(values), sides))
        return NumberResults(self.shared, Output(name=self.output.name, transform=parent.transform), results)

    @property
    def imputed_share(self) -> float:
        """Of the runs that have a value, those that lie on the floor or the ceiling."""
        return float(np.mean(censored_sides(self.parent_values, self.output.band) != 0)) if self.uncensored else 0.0

    def learn(self) -> Json | None:
        return self.uncensored.learn() if self.uncensored else None

    def read(self, stored: Json | None) -> Learned | None:
        return self.uncensored.read(stored) if self.uncensored else None

    def growth(self, learned: Learned | None) -> float | None:
        return self.uncensored.growth(learned) if self.uncensored else None

    def condition(
        self, learned: Learned | None, model_of: ModelOf, posteriors: Posteriors
    ) -> "EventModel | FitFailure":
        if isinstance(parent := model_of(self.output.of), FitFailure):
            if parent.status != "constant":
                return FitFailure(parent.status, f'It rests on "{self.output.of}", which has no fit. {parent.message}')
            return EventModel(self, None)
        assert isinstance(parent, NumberModel)  # the definition allows no other parent
        if parent.q2 is None:
            raise self.shared.no_surrogate()
        uncensored = self.uncensored.condition(learned, model_of, posteriors) if self.uncensored else None
        return EventModel(self, uncensored if isinstance(uncensored, NumberModel) else parent)


@dataclass(frozen=True)
class EventModel:
    """An `OutputModel`. `parent` is None if the output has never varied."""

    results: EventResults
    parent: NumberModel | None

    @cached_property
    def limit_state(self) -> LimitState:
        """On the scale of the parent's posterior. A random simulator's is the probit of a run's chance."""
        parent, event = self.parent, self.results.output
        if parent is None:
            value = float(self.results.parent_values[0])
            return LimitState(lambda X: np.full((1 + _DRAWS, len(X)), value), *event.band)
        if noise := parent.noise:
            ends = parent.pooled.band(*event.band)
            drawn, mode = (StatisticPosterior(noise, ends.probit).mean_and_draws(count) for count in (_DRAWS, 0))
            return LimitState(drawn, 0.0, np.inf, np.ones(1 + _DRAWS), mean=mode)
        band = _between_values(event, parent.results.values)
        finite = np.isfinite(band)
        band[finite] = (
            parent.results.output.encoding.encode(band[finite]) - parent.learned.centre
        ) / parent.learned.scale
        surrogate = parent.surrogate
        draws = when_needed(lambda: surrogate.mean_and_draws(_DRAWS))
        return LimitState(draws, band[0], band[1], mean=surrogate.mean_and_draws(0))

    def draws(self, count: int) -> Draws:
        """The chance that a run is in the event. It has no more draws than its limit state."""
        state = self.limit_state if count else self.limit_state.of_mean()
        return lambda X: state.indicator(X)[: 1 + count]


def on_plateau(event: Event, values: Vector) -> tuple[float, int] | None:
    """A threshold that many runs of an otherwise continuous output give exactly, and their number."""
    distinct, counts = np.unique(values, return_counts=True)
    for end in event.band:
        tied, others = int(counts[distinct == end].sum()), counts[distinct != end]
        if len(others) and tied >= max(_PLATEAU_RUNS, _PLATEAU_EXCESS * others.max()):
            return end, tied
    return None


def _between_values(event: Event, values: Vector) -> Vector:
    """The band, with a continuity correction: more than 3 of a count is more than 3.5 of its smooth surrogate."""
    low, high = event.band
    inside, band = values[(low < values) & (values < high)], np.array(event.band)
    if len(inside) and len(np.unique(values)) < len(values):
        for side, nearest, outside in (
            (0, inside.min(), values[values <= low]),
            (1, inside.max(), values[values >= high]),
        ):
            last = outside[np.abs(outside - nearest).argmin()] if len(outside) else np.nan
            if last == band[side] or min(np.sum(values == last), np.sum(values == nearest)) > 1:
                band[side] = (last + nearest) / 2
    return band
