"""The same points with one set of inputs after another drawn again, as pick-freeze sampling needs them."""

from collections.abc import Sequence

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix
from gsa_engine.inputs.joint.blocks import IndependentBlocks
from gsa_engine.inputs.joint.protocol import InputDistribution

_SMALL_BLOCK = 3  # inputs; so few can be kept in few ways, which many sets share


class Redrawing:
    """`distribution.conditional(X, kept, U)` for many `kept`. What they have in common is drawn once."""

    def __init__(self, distribution: InputDistribution, X: Matrix, U: Matrix) -> None:
        self._X, self._U, self._fresh = X, U, np.array(X, float)
        blocks = [(distribution, list(range(X.shape[1])))]
        if isinstance(distribution, IndependentBlocks):
            blocks = list(zip(distribution.blocks, distribution.columns, strict=True))
        for block, columns in blocks:
            if block.independent:
                self._fresh[:, columns] = block.conditional(X[:, columns], [], U[:, columns])
        self._joint = [(block, columns, dict[int, Matrix]()) for block, columns in blocks if not block.independent]

    def points(self, kept: Sequence[Mask]) -> Matrix:
        """(masks × points, inputs), for masks (inputs,) or (points, inputs)."""
        masks = np.array([np.broadcast_to(mask, self._X.shape) for mask in kept])
        drawn = np.where(masks, self._X, self._fresh)
        for block, columns, known in self._joint:
            X, U, own = self._X[:, columns], self._U[:, columns], masks[..., columns]
            if len(columns) > _SMALL_BLOCK:
                X, U = (np.tile(part, (len(masks), 1)) for part in (X, U))
                drawn[..., columns] = block.conditional(X, own.reshape(X.shape), U).reshape(own.shape)
                continue
            bits = 2 ** np.arange(len(columns))
            codes, table = own @ bits, np.tile(X, (2 * bits[-1], 1, 1))
            for code in np.flatnonzero(np.bincount(codes.ravel())[: len(table) - 1]).tolist():  # the last keeps all
                if code not in known:
                    known[code] = block.conditional(X, code & bits > 0, U)
                table[code] = known[code]
            drawn[..., columns] = table[codes, np.arange(len(X))]
        return drawn.reshape(-1, drawn.shape[2])
