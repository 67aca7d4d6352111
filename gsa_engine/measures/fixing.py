"""The cost of fixing an input. Under dependence a small total index does not tell it: a partner may stand in."""

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.measures.protocol import Measure, points_for
from gsa_engine.posterior import Functions

# Only its being below 1% is read off, so a tenth of its size is precise enough.
_EVALUATIONS, _POINTS = 2**13, (128, 1024)
_PROBE = 8  # points that show which inputs the others determine


class Fixing(Measure):
    """The mean squared change in y when xᵢ is held at its median, over Var y. A label is held at its likeliest.

    The other inputs keep their values, except that fractions are scaled to keep their sum. A value above 1 reads 1.
    """

    name = "fixing"

    def evaluate(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        count = len(distribution.names)
        cube = sobol_points(2 * count, points_for(_EVALUATIONS / count, *_POINTS), 0)
        X, U = distribution.from_unit_cube(cube[:, 0::2]), cube[:, 1::2]
        alone, tied = np.eye(count, dtype=bool), np.zeros(count, bool)
        for column in () if distribution.independent else range(count):
            again = distribution.conditional(X[:_PROBE], ~alone[column], U[:_PROBE])[:, column]
            tied[column] = np.abs(again - X[:_PROBE, column]).max() < 1e-9 * np.ptp(X[:_PROBE, column])
        y, values = functions(X), {}
        for column, (name, marginal) in enumerate(zip(distribution.names, distribution.marginals, strict=True)):
            before, held = y, np.where(alone[column], _typical(marginal), X)
            if tied[column]:  # the same U gives the other fractions the same proportions before and after
                before = functions(distribution.conditional(X, ~tied | alone[column], U))
                held = distribution.conditional(held, ~tied | alone[column], U)
            change = ((functions(held) - before) ** 2).mean(axis=1)
            values[name] = np.minimum(change / np.maximum(y.var(axis=1), 1e-300), 1)
        return values


def _typical(marginal: Marginal) -> float:
    nodes, weights = marginal.quadrature
    return float(marginal.quantile(np.array([0.5]))[0] if marginal.ordered else nodes[weights.argmax()])
