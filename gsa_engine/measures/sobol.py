"""Sobol' indices of known functions under any joint distribution, by pick-freeze sampling.

Under independent inputs the posterior's own closed form takes the place of the sampling.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.measures.protocol import Measure
from gsa_engine.posterior import Closed, Functions, IndexEstimates, Posterior, Total, VarianceComponent

_POINTS = 4096  # of a Sobol' sequence; the indices of a smooth function are then right to about 0.002


@dataclass(frozen=True)
class PickFreezeSample:
    """Two independent samples of the inputs and the functions' centred values there (functions, points)."""

    functions: Functions
    distribution: InputDistribution
    X: Matrix  # the first sample
    U: Matrix  # the second, in the unit cube
    mean: Matrix  # (functions, 1)
    at_first: Matrix
    at_second: Matrix

    @staticmethod
    def of(functions: Functions, distribution: InputDistribution) -> "PickFreezeSample":
        cube = sobol_points(2 * len(distribution.names), _POINTS, 0)
        X, U = distribution.from_unit_cube(cube[:, 0::2]), cube[:, 1::2]
        first, second = functions(X), functions(distribution.from_unit_cube(U))
        mean = (first + second).mean(axis=1, keepdims=True) / 2
        return PickFreezeSample(functions, distribution, X, U, mean, first - mean, second - mean)

    @property
    def variance(self) -> Vector:
        return np.asarray(np.maximum((self.at_first**2 + self.at_second**2).mean(axis=1) / 2, 1e-300))

    def _keeping(self, fixed: list[int]) -> Matrix:
        return np.asarray(self.functions(self.distribution.conditional(self.X, fixed, self.U)) - self.mean)

    def closed(self, inputs: tuple[int, ...]) -> Vector:
        """Var E[y | x_u]. Subtracting the second sample keeps a small variance precise."""
        return np.asarray((self.at_first * (self._keeping(list(inputs)) - self.at_second)).mean(axis=1))

    def total(self, inputs: tuple[int, ...]) -> Vector:
        """E Var(y | all but x_u)."""
        others = [i for i in range(self.X.shape[1]) if i not in inputs]
        return np.asarray(((self.at_first - self._keeping(others)) ** 2).mean(axis=1) / 2)

    def interaction(self, inputs: tuple[int, ...]) -> Vector:
        """Of a pair: its closed variance less those of its two inputs."""
        return np.asarray(self.closed(inputs) - sum(self.closed((i,)) for i in inputs))


class _SobolIndex(Measure):
    component: ClassVar[type[VarianceComponent]]

    def evaluate(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        sample = PickFreezeSample.of(functions, distribution)
        return {name: self.component((i,)).of(sample) / sample.variance for i, name in enumerate(distribution.names)}

    def closed_form(self, posterior: Posterior, distribution: InputDistribution) -> IndexEstimates | None:
        components = [self.component((i,)) for i in range(len(distribution.names))]
        return posterior.indices(components) if distribution.independent else None


class FirstOrder(_SobolIndex):
    """Var E[y | xᵢ] / Var y: the share of the variance that knowing the input would remove."""

    name = "first"
    component = Closed


class TotalOrder(_SobolIndex):
    """E Var(y | all but xᵢ) / Var y: the share that would be left if all the others were known."""

    name = "total"
    component = Total
