"""The base class of the ensemble's members, and the data that they learn from."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.methods.auto.members.posterior import MemberPosterior
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.map_fit import MapFit, Objective
from gsa_engine.methods.auto.spectrum.prior import SHARED, SpectrumPrior
from gsa_engine.methods.screening import kept_inputs
from gsa_engine.observations import Observations
from gsa_engine.observations.derivatives import Derivatives, with_few_derivatives


@dataclass(frozen=True)
class _Limits:
    """How many runs and inputs the members learn from. The first four bound the time of a fit."""

    runs: int = 512  # that kernels are learned from; their posteriors take all the runs
    rows: int = 320  # likewise, of values and derivatives
    screening_runs: int = 2000
    unscreened_inputs: int = 40  # more are screened first
    inputs: int = 120
    screening_error: float = 0.05  # above it, many inputs may each matter a little, and all are tried; heuristic
    # An input is active if its total index passes this share of the base's error, itself capped; heuristics.
    active_share: float = 0.01
    active_error_cap: float = 0.1
    steep_share: float = 1e-3  # of the summed mean squared slopes, from which screening keeps an input; heuristic


LIMITS = _Limits()


@dataclass(frozen=True)
class Refinement:
    """What a long pick-freeze sample adds to the short one's figures. See refinement.py."""

    rounds: int
    moments: list[float]  # to add to the mean, and to multiply the variance by
    corrections: list[float]  # to add to the indices
    variances: list[float]  # of their sampling errors


@dataclass(frozen=True, kw_only=True)
class Member:
    """A member's hyperparameters, as plain data. A subclass adds its own, and narrows `name` to a literal."""

    log_prior: ClassVar[float] = 0.0  # added to its log weight
    takes_gradients: ClassVar[bool] = False  # if not, it is only ever fitted to the values alone

    description: ClassVar[str]  # for a paper's methods text

    name: str
    columns: list[int]  # the inputs that it uses: some of `LearningContext.kept`, as the pick-freeze grid has no others
    log_evidence: float  # of the runs that it was learned from, doubled and per run: about −log of a squared error
    # The squared errors that leave-one-out misses: because more than coefficients was fitted, and from a jump's place.
    selection_error: float = 0.0
    edge_error: float = 0.0
    refinement: Refinement | None = None
    slope_errors: tuple[float, ...] = ()  # for each column, as in `LinearModel`; empty if it learned from no derivative

    @classmethod
    def learn(cls, context: "LearningContext", needed: float = -np.inf) -> Self | None:
        """The member fitted to the runs; None if it does not suit them. An exception has the same effect.

        It need not go on once its `log_evidence` cannot reach what is `needed` to earn weight.
        """
        raise NotImplementedError

    def condition(self, data: Observations) -> MemberPosterior:
        """The member's posterior given `data`, which holds only the member's `columns`."""
        raise NotImplementedError


@dataclass(frozen=True)
class ActiveSpectrum:
    """The base's spectrum on the active inputs alone, from which other members start."""

    columns: list[int]
    data: Observations
    objective: Objective
    start: Vector  # the base's hyperparameters
    cost: float  # their negative log posterior
    totals: Vector  # the inputs' rough total indices
    evidence_offset: float  # gained by dropping the idle inputs alone

    def log_evidence(self, cost: float) -> float:
        """`Member.log_evidence` for a negative log evidence on these inputs, made comparable with the base's."""
        return -2 * float(cost + self.evidence_offset) / len(self.data.y)

    def cost_of(self, log_evidence: float) -> float:
        """The inverse of `log_evidence`."""
        return -log_evidence * len(self.data.y) / 2 - self.evidence_offset


@dataclass(frozen=True)
class LearningContext:
    """The runs, sorted by their results, and the base's fit to them."""

    data: Observations
    kept: list[int]  # the inputs that were not screened out
    base: MapFit

    @staticmethod
    def on(data: Observations, columns: list[int]) -> "LearningContext":
        """Fit the base's spectrum on these inputs."""
        return LearningContext(data, columns, Objective.of(_learned_from(data, columns)).fit())

    @staticmethod
    def of(data: Observations) -> "LearningContext":
        """Screen the inputs if they are many, and fit the base's spectrum."""
        on = partial(LearningContext.on, data)
        runs, inputs = data.X.shape
        if inputs <= LIMITS.unscreened_inputs:
            return on(list(range(inputs)))
        by_values = kept_inputs(at_most(replace(data, gradients=None), LIMITS.screening_runs))
        if data.gradients is not None:
            return on([*dict.fromkeys([*_steep_inputs(data), *by_values])][: LIMITS.inputs] or [0])
        tried = [on(by_values[: LIMITS.inputs] or [0])]
        if tried[0].base.error > LIMITS.screening_error and inputs <= min(LIMITS.inputs, runs):
            tried.append(on(list(range(inputs))))
        return min(tried, key=lambda context: context.base.cost)

    @cached_property
    def thinned(self) -> Observations:
        """The runs that kernels are learned from."""
        return at_most(self.data, LIMITS.runs)

    @cached_property
    def screened(self) -> Observations:
        """What the base was learned from: some runs, with only the inputs that screening kept."""
        return _learned_from(self.data, self.kept)

    @cached_property
    def ranking(self) -> Vector:
        """Places in `kept`, the most important input first."""
        return np.argsort(-self.base.kernel.spectrum.total_indices, kind="stable")

    @cached_property
    def active(self) -> ActiveSpectrum:
        base, totals = self.base, self.base.kernel.spectrum.total_indices
        least = LIMITS.active_share * min(base.error, LIMITS.active_error_cap)
        places = self.ranking[: max(np.sum(totals > least), 1)].tolist()
        data, whole = self.screened.columns(places), base.objective
        prior = SpectrumPrior(SpectralBasis(data.marginals))
        start = np.r_[base.hyper[:SHARED], whole.prior.rows(base.hyper)[places, : prior.width].ravel()]
        objective = Objective.of(data, whole.limit)
        if objective.neighbours:
            start = np.r_[start, base.hyper[whole.prior.size :][np.r_[0, np.add(places, 1)]]]
        cost = objective.kernel(start).cost(objective.y) + start @ start / 2
        columns = [self.kept[i] for i in places]
        return ActiveSpectrum(columns, data, objective, start, cost, totals[places], max(base.cost - cost, 0))


def _learned_from(data: Observations, columns: list[int]) -> Observations:
    return at_most_rows(data.columns(columns), LIMITS.runs if data.gradients is None else LIMITS.rows)


def _steep_inputs(data: Observations) -> list[int]:
    """Those that have steep slopes, the steepest first. A mean squared slope bounds a total index."""
    squares = Derivatives.of(data).mean_squares
    return [int(i) for i in np.argsort(-squares, kind="stable") if squares[i] > LIMITS.steep_share * squares.sum()]


def at_most_rows(data: Observations, rows: int) -> Observations:
    """At most so many values and derivatives. Derivatives may take half, however many the runs are."""
    if data.gradients is None:
        return at_most(data, rows)
    return with_few_derivatives(at_most(data, rows - min(len(Derivatives.of(data)), rows // 2)), rows)


def at_most(data: Observations, runs: int) -> Observations:
    """At most `runs` rows, spread evenly over the runs, which are sorted by their results."""
    return data.rows(np.unique(np.linspace(0, len(data.y) - 1, runs).round().astype(int)))
