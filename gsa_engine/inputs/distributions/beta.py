from typing import Annotated, Literal

from pydantic import Field

from gsa_engine.fields import Number
from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.laws import Continuous, Law


class Beta(Bounded):
    """The beta law, stretched from `lower` to `upper`."""

    distribution: Literal["beta"] = "beta"
    alpha: Annotated[Number, Field(ge=0.01, le=1e6)]
    beta: Annotated[Number, Field(ge=0.01, le=1e6)]

    def _law(self) -> Law:
        return Continuous("beta", (self.alpha, self.beta, self.lower, self.upper - self.lower), self.lower, self.upper)
