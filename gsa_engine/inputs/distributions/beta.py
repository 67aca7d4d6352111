from typing import Annotated, Literal

from pydantic import Field

from gsa_engine.core.fields import Number
from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.marginals import Marginal, ScipyMarginal


class Beta(Bounded):
    """The beta distribution, stretched from `lower` to `upper`."""

    distribution: Literal["beta"] = "beta"
    alpha: Annotated[Number, Field(ge=0.01, le=1e6)]
    beta: Annotated[Number, Field(ge=0.01, le=1e6)]

    def _marginal(self) -> Marginal:
        return ScipyMarginal(
            "beta", (self.alpha, self.beta, self.lower, self.upper - self.lower), self.lower, self.upper
        )
