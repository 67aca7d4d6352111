"""The runs as a method sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.inputs.marginals import Marginal


@dataclass(frozen=True)
class Observations:
    """The runs that gave one output a value, in the order of their ids."""

    marginals: tuple[Marginal, ...]  # one for each column of X
    X: Matrix  # (runs, varying inputs)
    y: Vector  # (runs,), centred and scaled
    positions: Vector  # each run's place in the study's fixed design, or -1
    stochastic: bool = False  # whether the simulator is declared to be random
    groups: tuple[tuple[int, ...], ...] = ()  # the columns of each of the study's groups
    gradients: Matrix | None = None  # dy/dX (runs, varying inputs), NaN where a derivative is absent
    aimed: bool = False  # whether a criterion chose most of the runs, so that they are no sample of the distribution
    predicts_only: bool = False  # whether nobody will ask the fit for its indices

    def rows(self, chosen: Mask | Vector | slice) -> "Observations":
        """The data of some runs."""
        gradients = None if self.gradients is None else self.gradients[chosen]
        return replace(self, X=self.X[chosen], y=self.y[chosen], positions=self.positions[chosen], gradients=gradients)

    def columns(self, chosen: Sequence[int]) -> "Observations":
        """The data of some inputs, in the given order."""
        marginals = tuple(self.marginals[i] for i in chosen)
        gradients = None if self.gradients is None else self.gradients[:, list(chosen)]
        return replace(self, marginals=marginals, X=self.X[:, list(chosen)], groups=(), gradients=gradients)

    def times(self, factor: float) -> "Observations":
        """The data of a multiple of the output."""
        return replace(self, y=factor * self.y, gradients=None if self.gradients is None else factor * self.gradients)
