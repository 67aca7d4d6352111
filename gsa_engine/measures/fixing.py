"""The cost of fixing an input. Under dependence a small total index does not tell it: a partner may stand in."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix
from gsa_engine.core.cache import cached_property
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.inputs.joint.dirichlet import with_sum
from gsa_engine.inputs.joint.redrawing import Redrawing
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.integration.integrand import Integrand
from gsa_engine.measures.protocol import Measure

_EVALUATIONS, _POINTS = 2**15, (64, 4096)
_PROBE = 64  # points that show how far the other inputs determine each one


class Fixing(Measure):
    """The mean squared change in y when xᵢ is held at its median, over Var y. A label is held at its likeliest.

    The other inputs keep their values, except that fractions are scaled to keep their sum. It is no share: where
    correlated inputs cancel, holding one of them changes y by more than y varies.
    """

    name = "fixing"
    bounds = (0.0, np.inf)
    relative_error = 0.02

    def evaluate(self, integrand: Integrand) -> Matrix:
        count, fixer = len(integrand.distribution.names), _Fixer(integrand.distribution)
        sample = integrand.sample(integrand.affordable(_EVALUATIONS / count, *_POINTS))
        y = integrand.values(sample.X)
        held = integrand.values_at_each((fixer.fixed(sample.X, column) for column in range(count)), y.size)
        changes = [(values - y) ** 2 @ sample.weights for values in held]
        variance = sample.variance(y)
        return np.asarray(np.array(changes) / np.where(variance > 0, variance, np.nan))


@dataclass(frozen=True)
class _Fixer:
    """Holds one input at a time."""

    distribution: InputDistribution

    @cached_property
    def _probe(self) -> tuple[Matrix, Matrix]:
        """A few points, and the numbers that draw their inputs again."""
        cube = sobol_points(2 * len(self.distribution.names), _PROBE, 0)
        return self.distribution.from_unit_cube(cube[:, 0::2]), cube[:, 1::2]

    @cached_property
    def _fractions(self) -> Mask:
        """The continuous inputs that the others determine: drawn again given those, they come out the same."""
        X, U = self._probe
        others = ~np.eye(X.shape[1], dtype=bool)
        redrawing = Redrawing(self.distribution, X, U)
        again = np.column_stack([redrawing.points([kept])[:, k] for k, kept in enumerate(others)])
        unexplained = ((again - X) ** 2).mean(axis=0) / np.maximum(2 * X.var(axis=0), 1e-300)
        return np.asarray((unexplained < 1e-18) & [not marginal.size for marginal in self.distribution.marginals])

    def fixed(self, X: Matrix, column: int) -> Matrix:
        """X (points, inputs) with this input held."""
        alone = np.arange(X.shape[1]) == column
        held = np.where(alone, _typical(self.distribution.marginals[column]), X)
        if self._fractions[column]:
            block = self._partners(column) | alone
            held[:, block] = with_sum(held[:, block], np.tile(alone[block], (len(X), 1)), X[0, block].sum())
        return held

    def _partners(self, column: int) -> Mask:
        """The fractions that would make up for this one: when it is set to 0, each of them gains what it held."""
        X, U = (np.tile(probe[0], (probe.shape[1], 1)) for probe in self._probe)
        removed, X[:, column] = X[0, column], 0
        gains = np.diag(self.distribution.conditional(X, ~np.eye(len(X), dtype=bool), U)) - X[0]
        return np.asarray(self._fractions & (np.abs(gains - removed) < np.abs(gains)))


def _typical(marginal: Marginal) -> float:
    nodes, weights = marginal.quadrature
    return float(marginal.quantile(np.array([0.5]))[0] if marginal.ordered else nodes[weights.argmax()])
