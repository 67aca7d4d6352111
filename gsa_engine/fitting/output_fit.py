"""What the stop rule, the design and the stored summary need of one output's fit, whatever kind of output it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.core.errors import FitWarning
from gsa_engine.design.batch import DesignTarget
from gsa_engine.design.turns import Request
from gsa_engine.fitting.catalog import IndexKey
from gsa_engine.posterior import IndexEstimates


@dataclass(frozen=True)
class FitFailure:
    """Why an output has no indices."""

    status: str  # "too_few_runs", "constant" or "error"
    message: str


@dataclass(frozen=True)
class NamedEstimates:
    """Indices within [0, 1], and the name of each row."""

    keys: list[IndexKey]
    estimates: IndexEstimates

    @staticmethod
    def joined(several: Sequence["NamedEstimates"]) -> "NamedEstimates":
        """One after another."""
        keys = [key for one in several for key in one.keys]
        return NamedEstimates(keys, IndexEstimates.joined([one.estimates for one in several]))

    def rows_of(self, sections: tuple[str, ...]) -> list[int]:
        """The rows whose keys begin with one of these words."""
        return [row for row, key in enumerate(self.keys) if key[0] in sections]

    def half_width(self, sections: tuple[str, ...]) -> float | None:
        """The largest among those rows' 95% intervals; None if there are none."""
        rows = self.rows_of(sections)
        return float(self.estimates.rows(rows).half_widths().max()) if rows else None


class OutputFit(Protocol):
    """The fit of one output."""

    @property
    def indices(self) -> NamedEstimates:
        """All that the study reports."""

    @property
    def shapley_effects(self) -> NamedEstimates:
        """Those of the inputs, perhaps among other indices, even if the study reports none."""

    def figures(self) -> Json:
        """What stands beside the indices in a reply, such as the mean, the variance and Q²."""

    def warnings(self) -> list[FitWarning]:
        """The reasons to distrust this fit in particular."""

    def half_width(self) -> float | None:
        """That of its widest target, which the stop rule holds against the precision; None if it has no target."""

    def design_target(self) -> DesignTarget | None:
        """What the next runs should teach about it; None if it cannot choose runs."""


@runtime_checkable
class ChoosesRuns(Protocol):
    """A fit whose runs belong where the common candidates do not reach. It takes turns with the other targets."""

    def choose(self, request: Request, count: int) -> Matrix:
        """Up to `count` next points (points, inputs). A shorter batch is the start of a longer one."""
