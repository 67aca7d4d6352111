"""Inputs that vary independently."""

from collections.abc import Sequence
from dataclasses import dataclass

from gsa_engine.core.arrays import Matrix
from gsa_engine.inputs.marginals import Marginal, from_unit_cube


@dataclass(frozen=True)
class Independent:
    """The product of the marginals."""

    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    independent = True

    def from_unit_cube(self, U: Matrix) -> Matrix:
        return from_unit_cube(self.marginals, U)

    def conditional(self, X: Matrix, fixed: Sequence[int], U: Matrix) -> Matrix:
        drawn = X.copy()
        for column in set(range(len(self.marginals))) - set(fixed):
            drawn[:, column] = self.marginals[column].quantile(U[:, column])
        return drawn
