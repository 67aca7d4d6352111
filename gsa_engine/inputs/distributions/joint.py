from typing import Literal

from gsa_engine.inputs.base import BaseInput
from gsa_engine.inputs.marginals import Marginal, ScipyMarginal


class SetJointly(BaseInput):
    """A number whose distribution comes from a `fractions` or `sample` block under `joint`. Its name alone will do."""

    distribution: Literal["joint"] = "joint"

    def _marginal(self) -> Marginal:
        """On its own, the input says only that it varies over the real line. `Space.marginals` has its marginal."""
        return ScipyMarginal("norm", (0, 1))
