from typing import Literal, Self

from pydantic import model_validator

from gsa_engine.fields import Number
from gsa_engine.inputs.base import Bounded
from gsa_engine.inputs.laws import Continuous, Law


class Triangular(Bounded):
    """Most likely at `mode`, falling to nothing at `lower` and `upper`."""

    distribution: Literal["triangular"] = "triangular"
    mode: Number

    @model_validator(mode="after")
    def _mode_inside(self) -> Self:
        if not self.lower <= self.mode <= self.upper:
            raise ValueError(f"mode ({self.mode:g}) must lie between lower ({self.lower:g}) and upper ({self.upper:g})")
        return self

    def _law(self) -> Law:
        width = self.upper - self.lower
        return Continuous("triang", ((self.mode - self.lower) / width, self.lower, width), self.lower, self.upper)
