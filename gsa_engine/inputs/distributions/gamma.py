from typing import Literal

from gsa_engine.core.fields import Positive
from gsa_engine.inputs.base import Shiftable
from gsa_engine.inputs.marginals import Marginal


class Gamma(Shiftable):
    """A positive, skewed distribution with mean `shape` × `scale`."""

    distribution: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive

    def _marginal(self) -> Marginal:
        return self._shifted("gamma", self.shape, self.scale, spans_decades=self.shape < 1)
