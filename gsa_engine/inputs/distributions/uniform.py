from typing import Literal

from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.laws import Even, Law


class Uniform(Bounded):
    """Every value from `lower` to `upper` is equally likely."""

    distribution: Literal["uniform"] = "uniform"

    def _law(self) -> Law:
        return Even(self.lower, self.upper)
