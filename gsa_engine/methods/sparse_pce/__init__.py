"""Shao's Bayesian sparse polynomial chaos expansion.

Q. Shao, A. Younes, M. Fahs and T. A. Mara, Computer Methods in Applied Mechanics and Engineering 318 (2017), 474–496.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import stats

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.core.errors import FitWarning
from gsa_engine.core.fields import Count
from gsa_engine.linear.cross_validation import EXACT, thinned
from gsa_engine.methods.base import BaseMethod
from gsa_engine.methods.sparse_pce.expansion import Expansion
from gsa_engine.methods.sparse_pce.selection import held_out, search
from gsa_engine.posterior import Posterior, TrainingData

__all__ = ["SparsePce", "sparse_degrees"]

_MOST_RUNS = 4096  # that choose the terms; all runs fit them


def sparse_degrees(data: TrainingData) -> tuple[Matrix, float]:
    """The chosen terms' degrees (terms, inputs), the constant first, and the mean squared residual."""
    found = search(thinned(data, _MOST_RUNS), 4, 2)
    return np.pad(found.degrees, ((1, 0), (0, 0))), max(found.choice.error, EXACT)


class _Checked(Expansion):
    def warnings(self) -> list[FitWarning]:
        """Section 5.2: the residuals must look normal, unless they or their departure are too small to matter."""
        if np.var(self.residuals) < 1e-3 * np.var(self.solver.y):
            return []
        test = stats.kstest(stats.zscore(self.residuals), "norm")
        if test.pvalue > 0.05 or test.statistic < 0.05:
            return []
        message = (
            f"The residuals are not normal (Kolmogorov distance {test.statistic:.2f}), as sparse_pce assumes, so its "
            "intervals may be too narrow. The response may have a kink or a jump: add runs, or use the method auto."
        )
        return [FitWarning("non_normal_residuals", message)]


class SparsePce(BaseMethod):
    """Shao's sparse polynomial chaos: best for a smooth response in which few terms matter."""

    name: Literal["sparse_pce"] = "sparse_pce"
    degree: Annotated[Count, Field(le=10)] = Field(default=4, description="The degree at which the search starts.")
    order: Annotated[Count, Field(le=4)] = Field(default=2, description="The order of interaction at which it starts.")

    def learn(self, data: TrainingData) -> Json:
        data = thinned(data, _MOST_RUNS)
        found = search(data, self.degree, self.order)
        learned = Expansion.stored(found.degrees, found.choice.error)
        return learned | {"error": Expansion.restored(data, learned).honest_error(*held_out(found, data))}

    def condition(self, data: TrainingData, learned: Json) -> Posterior:
        return _Checked.restored(data, learned)
