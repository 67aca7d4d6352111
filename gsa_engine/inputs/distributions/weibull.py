from typing import Literal

from gsa_engine.core.fields import Positive
from gsa_engine.inputs.base import Shiftable
from gsa_engine.inputs.marginals import Marginal


class Weibull(Shiftable):
    """The distribution of lifetimes, strengths and wind speeds."""

    distribution: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def _marginal(self) -> Marginal:
        return self._shifted("weibull_min", self.shape, self.scale, spans_decades=self.shape < 1)
