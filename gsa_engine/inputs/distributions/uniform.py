from typing import Literal

from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.marginals import Marginal, UniformMarginal


class Uniform(Bounded):
    """Every value from `lower` to `upper` is equally likely."""

    distribution: Literal["uniform"] = "uniform"

    def _marginal(self) -> Marginal:
        return UniformMarginal(self.lower, self.upper)
