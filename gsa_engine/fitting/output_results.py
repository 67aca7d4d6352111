"""What `learn` and `condition` need of one output's results, whatever kind of output it is."""

from typing import Any, Protocol

from gsa_engine.core.arrays import Json, Mask, Vector
from gsa_engine.fitting.output_fit import FitFailure, OutputFit
from gsa_engine.outputs import Output


class OutputResults(Protocol):
    """One output's result in each run, and how it is fitted. It is built as `Class(shared, output, results)`."""

    @property
    def output(self) -> Output: ...

    @property
    def has_value(self) -> Mask:
        """(runs,)"""

    @property
    def ids(self) -> Vector:
        """Of the runs that are fitted."""

    def learn_stored(self) -> Json | None:
        """The slow step, perhaps in another process: hyperparameters as plain data. None if there are none."""

    def read(self, stored: Json | None) -> Any:
        """What `learn_stored` gave, in the form that the next two take; None unless it suits this definition."""

    def condition(
        self, learned: Any, parent: OutputFit | FitFailure | None, earlier: Any | None
    ) -> OutputFit | FitFailure:
        """The fit to these results.

        `parent` is the fit, to the same runs, of the output that this one is derived from. `earlier` is this output's
        fit to other runs under the same `learned`, if it had one, from which an update may start.
        """

    def growth(self, learned: Any, *, failed: bool) -> float | None:
        """Its runs now over those it was learned from; infinite if they differ, None if nothing can be learned.

        `failed`: `condition` gave no fit.
        """
