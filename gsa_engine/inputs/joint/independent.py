"""Inputs that vary independently."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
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

    def weighted_points(self, U: Matrix) -> tuple[Matrix, Vector]:
        return self.from_unit_cube(U), np.ones(len(U))

    def conditional(self, X: Matrix, fixed: Fixed, U: Matrix) -> Matrix:
        return with_quantiles(self.marginals, X, as_mask(fixed, X), U)
