from typing import Literal

from gsa_engine.fields import Number, Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.laws import Law


class Gumbel(Truncatable):
    """The law of yearly maxima, with its long tail to the right."""

    distribution: Literal["gumbel"] = "gumbel"
    location: Number
    scale: Positive

    def _law(self) -> Law:
        return self._truncated("gumbel_r", self.location, self.scale)
