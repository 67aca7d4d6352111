from typing import Literal

from gsa_engine.fields import Number, Positive
from gsa_engine.inputs.base import Truncatable
from gsa_engine.inputs.laws import Law


class Normal(Truncatable):
    """The bell curve; `mean` and `std` are those before any truncation."""

    distribution: Literal["normal"] = "normal"
    mean: Number
    std: Positive

    def _law(self) -> Law:
        return self._truncated("norm", self.mean, self.std)
