from typing import Literal

from gsa_engine.core.fields import Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.marginals import Marginal


class Gamma(Truncatable):
    """A positive, skewed distribution with mean `shape` × `scale`."""

    distribution: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive

    def _marginal(self) -> Marginal:
        # Below shape 1 the values spread over many decades.
        return self._truncated("gamma", self.shape, 0, self.scale, logarithmic=self.shape < 1)
