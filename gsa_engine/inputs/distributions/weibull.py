from typing import Literal

from gsa_engine.core.fields import Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.marginals import Marginal


class Weibull(Truncatable):
    """The distribution of lifetimes, strengths and wind speeds."""

    distribution: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def _marginal(self) -> Marginal:
        # Below shape 1 the values spread over many decades.
        return self._truncated("weibull_min", self.shape, 0, self.scale, logarithmic=self.shape < 1)
