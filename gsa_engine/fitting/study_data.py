"""A study with its runs, and what their design shows before any fit."""

from dataclasses import dataclass
from functools import cached_property

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics import coverage
from gsa_engine.fitting.runs import Runs
from gsa_engine.inputs import Space
from gsa_engine.spec import Study


@dataclass(frozen=True)
class StudyData:
    """What the fits of all outputs share."""

    study: Study
    space: Space
    runs: Runs

    @cached_property
    def points(self) -> Matrix:
        """(runs, varying inputs)"""
        return self.runs.X[:, self.space.varying]

    @cached_property
    def gaps(self) -> list[coverage.Gap]:
        """The parts of the inputs' ranges that no run has reached, the largest first."""
        return coverage.gaps(self.space, self.points) if len(self.runs) else []

    @property
    def uncovered_share(self) -> float:
        """The share of the inputs' space that lies beyond the runs."""
        return max((gap.share for gap in self.gaps), default=0.0)

    @cached_property
    def warnings(self) -> list[FitWarning]:
        """Those that hold for every fitted output."""
        own = self.runs.positions < 0 if self.runs.own is None else self.runs.own
        mostly_own = own.sum() >= len(own) / 2  # points that a criterion chose are no sample of the inputs
        return [
            *coverage.gap_warnings(self.space, self.gaps),
            *(coverage.dependence_warnings(self.space, self.points[own]) if mostly_own else []),
            *coverage.inference_warnings(self.space),
        ]
