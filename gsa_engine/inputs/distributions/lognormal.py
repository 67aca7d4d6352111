import math
from typing import Literal

from gsa_engine.core.fields import Number, Positive
from gsa_engine.inputs.base import Shiftable
from gsa_engine.inputs.marginals import Marginal


class LogNormal(Shiftable):
    """Normal in log x: by `log_mean` and `log_std`, or by the `mean` and `std` of x itself."""

    distribution: Literal["lognormal"] = "lognormal"
    log_mean: Number | None = None
    log_std: Positive | None = None
    mean: Positive | None = None
    std: Positive | None = None

    def _check_parameters(self) -> None:
        given = [value is not None for value in (self.log_mean, self.log_std, self.mean, self.std)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give either log_mean and log_std (of its logarithm), or mean and std (of the quantity)")
        if self.log_mean is not None and abs(self.log_mean) > 300:
            raise ValueError(f"log_mean ({self.log_mean:g}) is the mean of the logarithm; did you mean mean and std?")

    def _marginal(self) -> Marginal:
        if self.mean is not None and self.std is not None:
            spread = math.hypot(1, self.std / self.mean)
            shape, median = math.sqrt(2 * math.log(spread)), self.mean / spread
        else:
            assert self.log_mean is not None
            assert self.log_std is not None
            shape, median = self.log_std, math.exp(self.log_mean)
        return self._shifted("lognorm", shape, median, spans_decades=True)
