"""The goal of knowing an event: runs near the threshold where its side is uncertain, and some far out in the tails."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.criteria import CRITERIA
from gsa_engine.design.plan import least_runs_to_stop
from gsa_engine.design.turns import Request, interleaved
from gsa_engine.goals.protocol import Width
from gsa_engine.integration.rare.sampling import NEGLIGIBLE, resampled
from gsa_engine.posterior.look_ahead import look_ahead_from_draws
from gsa_engine.sensitivity.event import EventAnalysis

# Heuristics. Of every four runs, so many go to the unexplored tails: while the probability is still vague, and once
# its interval reaches no further than this share of it. A budget that is too small to stop on spares none at first.
_CYCLE, _TAIL_RUNS_AT_FIRST, _TAIL_RUNS_LATER, _SETTLED = 4, 1, 3, 0.1
_CANDIDATES = 512
_NEAREST = 64  # candidates that are taken for their closeness to the threshold, if no side is uncertain
_MOST_PENDING, _UNRESOLVED = 48, 0.02  # heuristics; see `look_ahead_from_draws`
_NOT_PURSUED = 1e-8  # a chance that is surely below this


@dataclass(frozen=True)
class EventGoal:
    """Its runs belong where the common candidates do not reach, so it picks them from the importance sample."""

    event: EventAnalysis

    @property
    def outputs(self) -> list[str]:
        return [self.event.model.results.output.name]

    @property
    def chooses_runs(self) -> bool:
        event = self.event
        if not event.plainly_possible and event.explored and event.posterior_probability.at(0.95)[1][0] < _NOT_PURSUED:
            return False
        return self.event.study.aims_at_probability or bool(self.event.aimed_at())

    def width(self, output: str) -> Width | None:
        """The probability's counts relative to its estimate."""
        if not self.chooses_runs:
            return None
        study, chance, widths = self.event.study, self.event.probability, []
        if study.aims_at_probability:
            relative = min(chance.half_widths()[0] / max(chance.estimate[0], 1e-100), 1)
            widths.append(Width(float(relative) * self._probability_scale, "uncertain_chance"))
        if study.precision or not study.probability_precision:
            widths += map(Width, self.event.targets.estimates.half_widths().tolist())
        return max(widths, key=lambda width: width.half_width, default=None)

    def choose(self, request: Request, count: int) -> Matrix:
        space, tails, made = request.space, self.event.tails, request.made[:, request.space.varying]
        around = tails.around(self.event.surprising_runs, made, count)
        around = around[_allowed(request, around)] if len(around) else around
        share = _TAIL_RUNS_LATER if len(around) else self._tail_runs()
        turns = (request.turn + np.arange(count)) % _CYCLE >= _CYCLE - share
        failed, allowed = np.flatnonzero(~self.event.model.results.has_value), _allowed(request, tails.points)
        far = tails.next_points(np.delete(made, failed, axis=0), made[failed], int(turns.sum()), allowed)
        far = np.vstack([around, far])[: turns.sum()]
        turns[np.flatnonzero(turns)[len(far) :]] = False
        near = self._near_threshold(request, count - len(far))
        return interleaved([space.with_constants(near), space.with_constants(far)], turns.astype(int))

    @property
    def _probability_scale(self) -> float:
        """What takes the probability's own precision to the study's."""
        study = self.event.study
        return study.precision / study.probability_precision if study.precision and study.probability_precision else 1

    def _tail_runs(self) -> int:
        study, chance = self.event.study, self.event.posterior_probability
        if self.event.importance_sample.probabilities.max() < NEGLIGIBLE:
            return _CYCLE
        aim = max(_SETTLED, study.probability_precision or study.precision or 0)
        if chance.half_widths()[0] <= aim * max(chance.estimate[0], NEGLIGIBLE):
            return _TAIL_RUNS_LATER
        too_few = study.budget is not None and study.budget <= least_runs_to_stop(
            study, len(self.event.space.marginals)
        )
        return 0 if too_few else _TAIL_RUNS_AT_FIRST

    def _near_threshold(self, request: Request, count: int) -> Matrix:
        """By the study's criterion. The integrated variance is targeted: it counts where the side is uncertain."""
        sample = self.event.importance_sample
        if not count or sample.probabilities.max() < NEGLIGIBLE:
            return sample.X[:0]
        nodes, shares = self._uncertain_points()
        if not len(rows := nodes[_allowed(request, sample.X[nodes])]):
            return sample.X[:0]
        noise, draws = 0.0 if sample.state.noise is None else float(sample.state.noise[0]) ** 2, sample.values[1:].T
        at_nodes = draws[nodes] * np.sqrt(shares / np.maximum(draws[nodes].var(axis=1) + noise, 1e-30))[:, None]
        pending = request.pending[-_MOST_PENDING:, request.space.varying]
        at_pending = sample.values_at(pending)[1:].T if len(pending) else draws[:0]
        look_ahead = look_ahead_from_draws(
            self._targets(), draws[rows], at_nodes, at_pending, noise=noise, unresolved=_UNRESOLVED
        )
        return np.asarray(sample.X[rows[CRITERIA[request.study.criterion].choose([look_ahead], min(count, len(rows)))]])

    def _uncertain_points(self) -> tuple[Vector, Vector]:
        """Points of the sample whose side is uncertain, and each one's share of the probability that is at stake."""
        sample = self.event.importance_sample
        at_stake = sample.weights * sample.chances[1:].std(axis=0)
        if not at_stake.any():
            nearest = np.argsort(np.abs(sample.depths[0]), kind="stable")[:_NEAREST]
            return nearest, sample.weights[nearest] / sample.weights[nearest].sum()
        rows, times = np.unique(resampled(at_stake, _CANDIDATES), return_counts=True)
        return rows, times / _CANDIDATES

    def _targets(self) -> Matrix:
        """What the study wants to know, each on the scale of its precision (targets, draws)."""
        p = self.event.importance_sample.probabilities
        rows = [self._probability_scale * np.log(p[1:] + max(float(np.median(p)) / 100, NEGLIGIBLE))]
        if components := [component for component in self.event.aimed_at() if component.inputs]:
            found = self.event.sample(components, spread_only=True)
            rows = [*np.where(np.isfinite(found.draws), found.draws, found.estimate[:, None]), *rows]
        return np.array(rows)


def _allowed(request: Request, points: Matrix) -> Mask:
    """The points (of the varying inputs) that are new, and that the preferences leave."""
    return request.preferred(points, request.new(points))
