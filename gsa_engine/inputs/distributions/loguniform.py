from typing import Literal, Self

from pydantic import model_validator

from gsa_engine.core.fields import Positive
from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.marginals import Marginal, UniformMarginal


class LogUniform(Bounded):
    """Every decade from `lower` to `upper` is equally likely."""

    distribution: Literal["loguniform"] = "loguniform"
    lower: Positive

    @model_validator(mode="after")
    def _not_too_wide(self) -> Self:
        if self.upper / self.lower > 1e150:
            raise ValueError("spans more than 150 decades; make its logarithm the input instead")
        return self

    def _marginal(self) -> Marginal:
        return UniformMarginal(self.lower, self.upper, logarithmic=True)
