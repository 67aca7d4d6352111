"""The analysis of an event: its probability and the indices of its indicator, from one importance sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Json, Mask, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics import events as checks
from gsa_engine.diagnostics.dominant_runs import failure_marker
from gsa_engine.fitting.event import EventModel, on_plateau
from gsa_engine.integration.integrand import PosteriorIntegrands
from gsa_engine.integration.rare.indicator import Indicator, binned_first_order
from gsa_engine.integration.rare.probability import counted, of_complement, probability_of
from gsa_engine.integration.rare.sampling import NEGLIGIBLE, USUAL_ERROR, EventSample, sample_event
from gsa_engine.integration.rare.tails import Tails
from gsa_engine.measures import Measure
from gsa_engine.measures.sampled_indices import PosteriorSample
from gsa_engine.posterior import Closed, IndexEstimates, VarianceComponent
from gsa_engine.sensitivity.catalog import PROBABILITY, NamedEstimates
from gsa_engine.sensitivity.coverage import Coverage
from gsa_engine.sensitivity.number import NumberAnalysis
from gsa_engine.sensitivity.output import OutputAnalysis

_NEAR = 0.25  # heuristic: a run within so many of the output's standard deviations is near the threshold
_EXPECTED_RUNS = 0.2  # heuristic: so is a random simulator, if so many of its runs were to be expected past it
_SURPRISE = 1.0  # heuristic: a run that was predicted so many from it, and came over half-way, is a surprise
_PRECISION_TO_ERROR = 4  # the error of sampling is kept so many times below the study's precision
_INTERIM_ERROR = 1.75  # times the usual error of sampling, which takes a third of the points
_FINE_STAGES = 12
_PLAIN_POINTS = 256
_MOST_STRETCH = 4.0  # of an interval's logarithms; beyond it the interval spans orders of magnitude anyway
_LARGEST_BINNED = 0.4  # a larger first-order index is known better by pick-freeze
_ERROR_OF_MEASURES = 0.05  # their standard error of sampling, over the probability


class EventAnalysis(OutputAnalysis):
    """An event and its complement have the same indices, so it is the rarer side that is sampled."""

    model: EventModel

    def __init__(self, coverage: Coverage, model: EventModel, rests_on: Sequence[NumberAnalysis]) -> None:
        super().__init__(coverage, model)
        self.parent, self.data = next(iter(rests_on), None), model.results
        if self.parent and model.parent and model.parent is not self.parent.model:  # it has a floor or a ceiling
            self.parent = NumberAnalysis(coverage, model.parent)

    @cached_property
    def importance_sample(self) -> EventSample:
        return sample_event(self.model.limit_state, self.space.distribution, self._sampling_error)

    @cached_property
    def fine_sample(self) -> EventSample:
        """For histograms and curves, which spread the points over many bins."""
        return sample_event(self.model.limit_state, self.space.distribution, least_stages=_FINE_STAGES)

    def integrands(self) -> PosteriorIntegrands:
        sample = self.importance_sample
        error = (
            self._sampling_error
            if set(self.study.targets) - {"probability"}
            else max(self._sampling_error, USUAL_ERROR)
        )
        return PosteriorIntegrands(
            Indicator.of(sample.state.of_mean(), sample, error), Indicator.of(sample.state, sample, error)
        )

    def integrands_of_measures(self) -> tuple[PosteriorIntegrands, Vector]:
        return self.integrands(), np.ones(1)

    def sample(self, components: Sequence[VarianceComponent], *, spread_only: bool = False) -> PosteriorSample:
        found, sample = super().sample(components, spread_only=spread_only), self.importance_sample
        for row, component in enumerate(components):
            column, *others = component.inputs
            if (
                isinstance(component, Closed)
                and not (others or self.space.marginals[column].estimated)
                and sample.relevance.any()
            ):
                indices, error = binned_first_order(sample, column)
                if np.median(np.nan_to_num(indices)) < _LARGEST_BINNED:
                    binned = PosteriorSample.of(indices[:1], indices[:, None], np.array([error]))
                    found.estimate[row], found.draws[row], found.error[row] = (
                        part[0] for part in vars(binned).values()
                    )
        return found

    def sample_measure(self, measure: Measure) -> PosteriorSample:
        values = measure.of_event(lambda: self.fine_sample)
        found = (
            super().sample_measure(measure)
            if values is None
            else PosteriorSample.of(values[:, 0], values.T, 0 * values[:, 0])
        )
        scale = np.nan_to_num(found.estimate) if values is None else self.fine_sample.probabilities[0]
        return replace(found, error=np.hypot(found.error, _ERROR_OF_MEASURES * scale * (2 if self.rough else 1)))

    def range_of(self, measure: Measure) -> float:
        return 1.0 if self.margin == 1 else 0.0

    @property
    def margin(self) -> float:
        """A region that is unknown may be all in the event, and then holds its share of the indicator's variance."""
        if self._unreached or self._plateau:
            return 1.0
        crashing = self._crashes.inside + self._crashes.outside if self._crashes and self._crashes.clustered else 0.0
        unknown, p = crashing + self.unseen.share, max(float(self.importance_sample.probabilities[0]), NEGLIGIBLE)
        return min(self._parents_margin + unknown / (p + unknown), 1.0)

    @property
    def reports_pairs(self) -> bool:
        return False

    def reported(self) -> list[NamedEstimates]:
        return [*super().reported(), NamedEstimates([PROBABILITY], self.probability)]

    def widening(self, level: float) -> float:
        """How much wider the probability's interval is than the posterior alone would make it."""
        (low, high), (lower, upper) = self.posterior_probability.at(level), self.probability.at(level)
        return max(float((upper - lower - high + low)[0]), 0.0)

    @property
    def _parents_margin(self) -> float:
        return self.parent.margin_of_fit if self.parent else 0.0

    @cached_property
    def probability(self) -> IndexEstimates:
        """The posterior's, widened wherever the runs give reason to distrust it."""
        found, rare = self.posterior_probability, self._in_rarer_side
        if not self.coverage.as_fitted and (rows := self.space.dependence.sampled_rows):  # such as a posterior's draws
            found = found.with_error(np.sqrt(found.estimate / rows), 1 / rows)
        lower, upper = found.lower, found.upper
        if self.data.imputed_share:  # the posterior took those values for results, and is too sure by as much
            stretch, p = min(1 / (1 - self.data.imputed_share), _MOST_STRETCH), np.maximum(found.estimate, NEGLIGIBLE)
            lower, upper = np.minimum(lower, p * (lower / p) ** stretch), np.maximum(upper, p * (upper / p) ** stretch)
        if self._unreached or self._plateau:
            sampled = self.coverage.runs.positions[self.data.has_value] >= 0
            rare = rare[sampled] if self._plateau and sampled.any() else rare
            low, high = counted(int(rare.sum()), len(rare))
            lower, upper = np.minimum(lower, low), np.maximum(upper, high)
        if self._crashes and self._crashes.clustered:
            lower, upper = lower * (1 - self._share_of(self._crashes.inside)), upper + self._crashes.outside
        widened = replace(found, lower=lower, upper=upper).bounded(max(self._parents_margin, self.unseen.share))
        return of_complement(widened) if self.importance_sample.state.complement else widened

    @cached_property
    def figures(self) -> Json:
        sample, p = self.importance_sample, float(self.probability.estimate[0])
        rarer, q = float(sample.probabilities[0]), sample.chances[0]
        noise = float(sample.weights @ (q * (1 - q))) / max(rarer * (1 - rarer), 1e-300)
        figures = {
            "event": self.data.output.condition,
            "runs_in_event": int(np.nansum(self.data.results)),
            "mean": p,
            "variance": p * (1 - p) * (1 - min(noise, 1)),
            "q2": self.parent and self.parent.model.q2,
            "noise": min(noise, 1),
        }
        return figures | ({"share_among_failures": self._estimate_among_crashes} if self._crashes else {})

    def noise_share_estimates(self) -> IndexEstimates:
        sample = self.importance_sample
        p, q = sample.probabilities, sample.chances
        shares = (q * (1 - q)) @ sample.weights / np.maximum(p * (1 - p), 1e-300)
        return IndexEstimates.from_draws(shares[:1], shares[None, 1:]).bounded(self.margin)

    @cached_property
    def warnings(self) -> list[FitWarning]:
        event, values, found = self.data.output, self.data.parent_values, []
        if self.parent:
            # The parent's other warnings are about its variance.
            marked = failure_marker(self.parent.model.training.X, self.parent.model.results.values) is not None
            found += self.parent.fit_warnings + self.parent.dominance_warnings * marked
        if self._unreached:
            closest = values[np.abs(values[:, None] - np.array(event.band)).min(axis=1).argmin()]
            found.append(checks.unreached_warning(event, len(values), closest))
        elif not self.explored:
            found.append(checks.unexplored_warning(event, self.tails.explored_share(self.data.points)))
        elif len(self.tails.around(self.surprising_runs, self.coverage.points, 1)):
            found.append(checks.surprise_warning(event))
        if self._plateau:
            found.append(checks.plateau_warning(event, int(self._plateau[1]), self._plateau[0]))
        if crashes := self._crashes:
            found.append(checks.crash_warning(event, self._estimate_among_crashes, crashes))
        return found

    @cached_property
    def surprising_runs(self) -> Matrix:
        """Those that lie far nearer to the rarer side than their left-out predictions, the nearest first."""
        if self.parent is None or self.parent.model.noise:
            return self.data.points[:0]
        parent, depth = self.parent.model, self.importance_sample.state.depth
        X, observed, loo_predicted = (
            parent.training.X,
            depth(parent.training.y),
            depth(parent.training.y - parent.left_out),
        )
        rows = np.flatnonzero((loo_predicted < -_SURPRISE) & (observed > loo_predicted / 2))
        return np.asarray(X[rows[np.argsort(-observed[rows], kind="stable")]])

    @property
    def _sampling_error(self) -> float:
        study = self.study
        precisions = [aim / _PRECISION_TO_ERROR for aim in (study.precision, study.probability_precision) if aim]
        error = min([USUAL_ERROR, *precisions]) if self.data.output.target else USUAL_ERROR
        return error * _INTERIM_ERROR if self._interim else error

    @property
    def _interim(self) -> bool:
        """Whether this is rough or an update between two learnings, which must be quick and ends no study."""
        parent = self.parent.model if self.parent else None
        return self.rough or (parent is not None and parent.learned.runs != len(parent.results.ids))

    @cached_property
    def posterior_probability(self) -> IndexEstimates:
        """Of the rarer side, from the posterior alone."""
        return probability_of(self.importance_sample, refine=not self._interim)

    @property
    def _in_rarer_side(self) -> Mask:
        return np.asarray((self.data.results[self.data.has_value] == 1) != self.importance_sample.state.complement)

    @cached_property
    def _exhaustive(self) -> bool:
        """Whether every point of a discrete space has been run."""
        shared = self.coverage
        if shared.space.size is None or shared.study.stochastic:
            return False
        return len(np.unique(self.data.points, axis=0)) >= shared.space.size

    @cached_property
    def _unreached(self) -> bool:
        if self._exhaustive or self._in_rarer_side.any():
            return False
        if self.parent and self.parent.model.noise:
            state = self.importance_sample.state.of_mean()
            return bool(state.chance(state.functions(self.data.points)).sum() < _EXPECTED_RUNS)
        if self.parent is None or self.data.imputed_share:
            return True
        return bool(np.abs(self.model.limit_state.depth(self.parent.model.training.y)).min() > _NEAR)

    @cached_property
    def _plateau(self) -> tuple[float, int] | None:
        return (
            None if self._exhaustive or self.study.stochastic else on_plateau(self.data.output, self.data.parent_values)
        )

    @cached_property
    def plainly_possible(self) -> bool:
        """Whether a few of the inputs' own points fall on each side, which tells it without the importance sample."""
        state = self.model.limit_state.of_mean()
        return len(np.unique(state.depth(state.functions(self.space.dependence.sample[:_PLAIN_POINTS])) > 0)) > 1

    @cached_property
    def tails(self) -> Tails:
        return Tails.of(self.space.distribution, float(self.posterior_probability.estimate[0]))

    @cached_property
    def explored(self) -> bool:
        return self._exhaustive or self.tails.explored(self.data.points)

    @cached_property
    def _crashes(self) -> checks.Crashes | None:
        shared, failed = self.coverage, ~self.data.has_value
        if not failed.any():
            return None
        regions = self.unseen.failing_regions
        in_tail = bool(self.tails.crashing(self.data.points, shared.points[failed]).any())
        return checks.Crashes.of(self.importance_sample, shared.points, failed, regions, in_tail=in_tail)

    def _share_of(self, probability: float) -> float:
        """Over that of the rarer side."""
        return min(probability / max(float(self.importance_sample.probabilities[0]), NEGLIGIBLE), 1.0)

    @property
    def _estimate_among_crashes(self) -> float:
        assert self._crashes
        if self.importance_sample.state.complement:
            return min(self._crashes.outside / float(self.probability.estimate[0]), 1.0)
        return self._share_of(self._crashes.inside)
