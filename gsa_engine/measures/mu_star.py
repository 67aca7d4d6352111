"""Morris's μ*, the mean absolute elementary effect."""

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.measures.protocol import Measure, points_for
from gsa_engine.posterior import Functions

_STEP = 0.5  # in cumulative probability; it is the limit of Morris's step as the levels grow many
_EVALUATIONS, _POINTS = 2**17, (512, 2**14)
_ROUGH_POINTS = 256


class MuStar(Measure):
    """The mean absolute change in y for a step of ½ in xᵢ's cumulative probability, divided by that ½."""

    name = "mu_star"
    bounds = (0.0, np.inf)
    integration_error = 0.003

    def evaluate(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        return _on(points_for(_EVALUATIONS / len(distribution.names), *_POINTS), functions, distribution)

    def evaluate_roughly(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        return _on(_ROUGH_POINTS, functions, distribution)

    def refusal(self, distribution: InputDistribution) -> str | None:
        if distribution.independent:
            return None
        return (
            "mu_star moves one input at a time, which inputs that move together cannot do. "
            'Use "shapley", "delta" or "pawn".'
        )


def _on(points: int, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
    U = sobol_points(len(distribution.names), points, 0)
    X = distribution.from_unit_cube(U)
    y, values = functions(X), {}
    for column, (name, marginal) in enumerate(zip(distribution.names, distribution.marginals, strict=True)):
        stepped = X.copy()
        stepped[:, column] = marginal.quantile((U[:, column] + _STEP) % 1)  # up from the lower half, else down
        effect = np.abs(functions(stepped) - y).mean(axis=1) / _STEP
        values[name] = effect if marginal.ordered else np.full(len(y), np.nan)
    return values
