from typing import Literal

from gsa_engine.fields import Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.laws import Law


class Weibull(Truncatable):
    """The law of lifetimes, strengths and wind speeds."""

    distribution: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def _law(self) -> Law:
        # Below shape 1 the values spread over many decades.
        return self._truncated("weibull_min", self.shape, 0, self.scale, logarithmic=self.shape < 1)
