"""All of a study's inputs together: the way between the user's points and rows of numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gsa_engine.arrays import Matrix
from gsa_engine.inputs.base import BaseInput
from gsa_engine.inputs.laws import from_levels


class Space:
    """X has a column for every input. Methods see only the `varying` columns, whose laws are `laws`."""

    def __init__(self, inputs: Sequence[BaseInput]) -> None:
        self.inputs = tuple(inputs)
        self.names = tuple(one.name for one in inputs)
        self.varying = [column for column, one in enumerate(inputs) if one.law.size != 1]
        self.laws = tuple(inputs[column].law for column in self.varying)
        self.varying_names = tuple(self.names[column] for column in self.varying)
        sizes = [law.size for law in self.laws if law.size is not None]
        self.size = math.prod(sizes) if len(sizes) == len(self.laws) else None

    def encode(self, points: Sequence[Mapping[str, Any]]) -> Matrix:
        """Points whose values are in range, as X (points, inputs)."""
        return np.column_stack([one.encode([point[one.name] for point in points]) for one in self.inputs])

    def decode(self, X: Matrix) -> list[dict[str, Any]]:
        columns = [one.decode(column) for one, column in zip(self.inputs, X.T, strict=True)]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def with_constants(self, varying: Matrix) -> Matrix:
        X = np.tile([one.law.support[0] for one in self.inputs], (len(varying), 1))
        X[:, self.varying] = varying
        return X

    def from_levels(self, levels: Matrix) -> Matrix:
        """Points of the unit cube (points, varying inputs) as X."""
        return self.with_constants(from_levels(self.laws, levels))
