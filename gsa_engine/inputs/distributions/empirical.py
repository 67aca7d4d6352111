from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from gsa_engine.fields import Number
from gsa_engine.inputs.base import BaseInput, check_order
from gsa_engine.inputs.laws import Finite, Law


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

    def _law(self) -> Law:
        values, counts = np.unique(self.samples, return_counts=True)
        return Finite(tuple(values.tolist()), tuple(counts.tolist()))
