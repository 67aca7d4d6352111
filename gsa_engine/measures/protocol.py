"""What a measure is, and how any posterior over functions gives its intervals."""

from typing import ClassVar, Protocol

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.posterior import Functions, IndexEstimates, Posterior, Surrogate

DRAWS = 64  # posterior draws behind an interval; its width is then known to about a tenth


class Measure(Protocol):
    """A number for each input, defined for any known function of the inputs."""

    name: ClassVar[str]
    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)  # the range of its values
    integration_error: ClassVar[float] = 0.0  # the standard error of `evaluate`, as a share of the range

    def evaluate(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        """By input name, the measure of each function (functions,); NaN where it is not defined.

        Use the same points for all the functions, so that the error of integration is common to them.
        """

    def evaluate_roughly(self, functions: Functions, distribution: InputDistribution) -> dict[str, Vector]:
        """The same on fewer points, for the many posterior draws. Only their differences from the mean are used."""
        return self.evaluate(functions, distribution)

    def closed_form(self, posterior: Posterior, distribution: InputDistribution) -> IndexEstimates | None:
        """A fast path: the estimates in the order of the inputs, if the posterior has them without sampling."""
        return None

    def refusal(self, distribution: InputDistribution) -> str | None:
        """Why the measure is not defined under this distribution, and what to use instead."""
        return None


def points_for(affordable: float, least: int, most: int) -> int:
    """The largest power of two, as a Sobol' sequence needs, up to the affordable number but within these bounds."""
    return int(np.clip(2 ** np.floor(np.log2(max(affordable, 1))), least, most))


def mean_and_draws(surrogate: Surrogate, count: int = DRAWS) -> Functions:
    """The posterior mean as the first function, then `count` draws."""
    return surrogate.mean_and_draws(count)
