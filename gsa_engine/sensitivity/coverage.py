"""How the runs cover the inputs' distribution, as their points show before any fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from gsa_engine.core.arrays import Mask, first_occurrences
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics import BlindSpot, Design, blind_spots, failures, uncovered_range
from gsa_engine.diagnostics.blind_spot import margin_for
from gsa_engine.fitting.study_data import StudyData
from gsa_engine.inputs import Space


@dataclass(frozen=True)
class Unseen:
    """What the runs cannot show of one output."""

    blind_spots: list[BlindSpot]
    failure_warnings: list[FitWarning]
    failing_regions: list[failures.Region]
    failing_share: float  # of the inputs' distribution, which lies in those and gives no value

    @property
    def margin(self) -> float:
        """By how much the blind spots widen the interval of every index."""
        return max((spot.margin for spot in self.blind_spots), default=0.0)

    @property
    def share(self) -> float:
        """By how much they widen that of a probability."""
        return max((spot.margin if spot.share is None else spot.share for spot in self.blind_spots), default=0.0)

    @property
    def margin_with_failures(self) -> float:
        """A surrogate also extrapolates where the simulator fails."""
        return max(self.margin, margin_for(self.failing_share))


@dataclass(frozen=True)
class Coverage(StudyData):
    """What the analyses of all outputs share. Its study is the one that is asked about."""

    as_fitted: bool = True  # whether that is the study for which the model was fitted
    earlier: tuple[
        Space, ...
    ] = ()  # the other distributions under which runs were chosen; of a what-if, the fitted last
    rough: bool = False  # see `Analysis.rough`
    _unseen: dict[bytes, Unseen] = field(default_factory=dict)  # outputs mostly fail together

    @property
    def independent(self) -> bool:
        """Whether the inputs are, so that the variance is a sum of main effects and interactions."""
        return self.space.distribution.independent

    @property
    def closed_forms_hold(self) -> bool:
        """Those of a posterior, whose bases are orthonormal under the marginals that it was fitted for."""
        return self.independent and self.as_fitted

    @property
    def distinct_runs(self) -> int:
        """The runs that count towards a stop: on a grid or a star, only as many as a continuous input has values."""
        continuous = (x for marginal, x in zip(self.space.marginals, self.points.T, strict=True) if not marginal.size)
        return min((len(np.unique(x)) for x in continuous), default=len(self.runs))

    def unseen(self, has_value: Mask) -> Unseen:
        """For an output that has a value in these runs."""
        if (pattern := has_value.tobytes()) not in self._unseen:
            self._unseen[pattern] = self._unseen_by(has_value)
        return self._unseen[pattern]

    def _unseen_by(self, has_value: Mask) -> Unseen:
        design = replace(self._design, has_value=has_value)
        uncovered = uncovered_range.check(design) if has_value.any() else None
        X, failed = self.points, ~has_value
        if failed.any() and not self.study.stochastic:  # a deterministic simulator's repeated crash counts once
            distinct = first_occurrences(np.column_stack([X, failed]))
            X, failed = X[distinct], failed[distinct]
        regions = failures.failing_regions(self.space, X, failed)
        share = sum(region.holds(self._design.reference).mean() * region.failed / region.runs for region in regions)
        spots = [uncovered, *self._of_design] if uncovered else self._of_design
        return Unseen(spots, failures.failure_warnings(self.space, failed, regions), regions, min(float(share), 1))

    @cached_property
    def _design(self) -> Design:
        return Design(self.space, self.points, self.runs.given, earlier=self.earlier)

    @cached_property
    def _of_design(self) -> list[BlindSpot]:
        """Runs that were spread over independent inputs serve any part of them, and any dependence between them."""
        spread = not self.as_fitted and (fitted := self.earlier[-1]).distribution.independent
        return blind_spots(Design(fitted, self.points, self.runs.given) if spread else self._design)
