"""Shapley effects: shares of the variance that sum to 1, whatever the interactions and the dependence."""

from gsa_engine.core.arrays import Vector
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.measures.closed_indices import ClosedIndices, players_of
from gsa_engine.measures.protocol import Measure
from gsa_engine.posterior import Functions

_POINTS, _BATCH = 4096, 64  # the effects of a smooth function are then right to about 0.002


class Shapley(Measure):
    """The variance that learning xᵢ explains, on average over the orders in which the inputs could be learned."""

    name = "shapley"

    def evaluate(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        players = players_of(functions, distribution)
        shares = ClosedIndices(functions, distribution, players, players[:0], _BATCH).on(_POINTS).shares()
        return dict(zip(distribution.names, shares.shapley.T, strict=True))
