from typing import Literal, Self

from pydantic import model_validator

from gsa_engine.core.fields import Number
from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.marginals import Marginal, ScipyMarginal


class Triangular(Bounded):
    """Most likely at `mode`, falling to nothing at `lower` and `upper`."""

    distribution: Literal["triangular"] = "triangular"
    mode: Number

    @model_validator(mode="after")
    def _mode_inside(self) -> Self:
        if not self.lower <= self.mode <= self.upper:
            raise ValueError(f"mode ({self.mode:g}) must lie between lower ({self.lower:g}) and upper ({self.upper:g})")
        return self

    def _marginal(self) -> Marginal:
        width = self.upper - self.lower
        return ScipyMarginal("triang", ((self.mode - self.lower) / width, self.lower, width), self.lower, self.upper)
