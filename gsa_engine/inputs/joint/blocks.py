"""A joint distribution made of blocks of inputs that are independent of each other."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.inputs.joint.conditioning import Fixed, as_mask
from gsa_engine.inputs.joint.protocol import InputDistribution
from gsa_engine.inputs.marginals import Marginal


@dataclass(frozen=True, eq=False)
class IndependentBlocks:
    """The product of the blocks' distributions. Each of `names` is in exactly one block."""

    names: tuple[str, ...]
    blocks: tuple[InputDistribution, ...]

    @cached_property
    def columns(self) -> list[list[int]]:
        """Those of each block."""
        place = {name: column for column, name in enumerate(self.names)}
        return [[place[name] for name in block.names] for block in self.blocks]

    @cached_property
    def marginals(self) -> tuple[Marginal, ...]:
        by_name = {
            name: marginal for block in self.blocks for name, marginal in zip(block.names, block.marginals, strict=True)
        }
        return tuple(by_name[name] for name in self.names)

    @property
    def independent(self) -> bool:
        return all(block.independent for block in self.blocks)

    def from_unit_cube(self, U: Matrix) -> Matrix:
        X = np.empty(U.shape)
        for block, columns in zip(self.blocks, self.columns, strict=True):
            X[:, columns] = block.from_unit_cube(U[:, columns])
        return X

    def weighted_points(self, U: Matrix) -> tuple[Matrix, Vector]:
        X, weights = np.empty(U.shape), np.ones(len(U))
        for block, columns in zip(self.blocks, self.columns, strict=True):
            X[:, columns], own = block.weighted_points(U[:, columns])
            weights *= own
        return X, weights

    def conditional(self, X: Matrix, fixed: Fixed, U: Matrix) -> Matrix:
        drawn, held = np.array(X, float), as_mask(fixed, X)
        for block, columns in zip(self.blocks, self.columns, strict=True):
            if len(rows := np.flatnonzero(~held[:, columns].all(axis=1))):
                at = np.ix_(rows, np.asarray(columns))
                drawn[at] = block.conditional(X[at], held[at], U[at])
        return drawn
