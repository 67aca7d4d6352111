from typing import Literal

from gsa_engine.core.fields import Number, Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.marginals import Marginal


class Normal(Truncatable):
    """The bell curve; `mean` and `std` are those before any truncation."""

    distribution: Literal["normal"] = "normal"
    mean: Number
    std: Positive

    def _marginal(self) -> Marginal:
        return self._truncated("norm", self.mean, self.std)
