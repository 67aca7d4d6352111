"""Inputs that vary independently."""

from dataclasses import dataclass

from gsa_engine.core.arrays import Matrix
from gsa_engine.inputs.joint.conditioning import Fixed, as_mask, with_quantiles
from gsa_engine.inputs.marginals import Marginal, from_unit_cube


@dataclass(frozen=True)
class Independent:
    """The product of the marginals."""

    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    independent = True

    def from_unit_cube(self, U: Matrix) -> Matrix:
        return from_unit_cube(self.marginals, U)

    def conditional(self, X: Matrix, fixed: Fixed, U: Matrix) -> Matrix:
        return with_quantiles(self.marginals, X, as_mask(fixed, X), U)
