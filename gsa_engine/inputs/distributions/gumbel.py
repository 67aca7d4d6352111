from typing import Literal

from gsa_engine.core.fields import Number, Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.marginals import Marginal


class Gumbel(Truncatable):
    """The distribution of yearly maxima, with its long tail to the right."""

    distribution: Literal["gumbel"] = "gumbel"
    location: Number
    scale: Positive

    def _marginal(self) -> Marginal:
        return self._truncated("gumbel_r", self.location, self.scale)
