from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from gsa_engine.core.fields import Number
from gsa_engine.inputs.base import BaseInput, check_order
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal


class Empirical(BaseInput):
    """Each of the `samples` is equally likely. A run of the user's own may lie between them."""

    distribution: Literal["empirical"] = "empirical"
    samples: tuple[Number, ...]

    @model_validator(mode="after")
    def _varies(self) -> Self:
        if len(set(self.samples)) < 2:
            raise ValueError('needs two different samples or more; for a fixed value, use "distribution": "constant"')
        check_order(min(self.samples), max(self.samples))
        return self

    def _marginal(self) -> Marginal:
        values, counts = np.unique(self.samples, return_counts=True)
        return FiniteMarginal(tuple(values.tolist()), tuple(counts.tolist()))
