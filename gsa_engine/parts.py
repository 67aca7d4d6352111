"""The parts of an output's variance that indices measure, and estimates of their shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from gsa_engine.arrays import Matrix, Vector

LEVELS = np.array([0.5, 0.68, 0.8, 0.9, 0.95, 0.99, 0.999])
SCORES = special.ndtri((1 + LEVELS) / 2)


@dataclass(frozen=True)
class Part:
    """The variance of the terms that hold only these inputs (`closed`), any of them (`total`), or `exactly` them."""

    kind: Literal["closed", "total", "exactly"]
    inputs: tuple[int, ...]


def main_parts(inputs: Sequence[int]) -> list[Part]:
    """The first-order parts of these inputs, then their total ones."""
    return [Part("closed", (i,)) for i in inputs] + [Part("total", (i,)) for i in inputs]


@dataclass(frozen=True)
class Shares:
    """Indices: `estimate` (parts,), and the intervals' ends (parts, LEVELS). They need not lie in [0, 1] yet."""

    estimate: Vector
    lower: Matrix
    upper: Matrix

    @staticmethod
    def spread(estimate: Vector, below: Vector, above: Vector, scores: Vector = SCORES) -> "Shares":
        """Intervals from a standard deviation on each side."""
        centre = estimate[:, None]
        return Shares(estimate, centre - np.outer(below, scores), centre + np.outer(above, scores))
