"""Shao's Bayesian sparse polynomial chaos expansion.

Q. Shao, A. Younes, M. Fahs and T. A. Mara, Computer Methods in Applied Mechanics and Engineering 318 (2017), 474–496.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import stats

from gsa_engine.arrays import Json, Matrix
from gsa_engine.fields import Count
from gsa_engine.inputs.bases import polynomials
from gsa_engine.methods.base import BaseMethod, Caution, Sample
from gsa_engine.methods.linear import LinearModel, LinearPosterior, Terms
from gsa_engine.methods.sparse_pce.pool import MOST_DEGREE, prior_variances
from gsa_engine.methods.sparse_pce.selection import held_out, search
from gsa_engine.methods.sparse_pce.stepwise import LEAST_ERROR

__all__ = ["SparsePce", "sparse_degrees"]

_MOST_RUNS = 4096  # that choose the terms; all runs fit them


def sparse_degrees(sample: Sample) -> tuple[Matrix, float]:
    """The chosen terms' degrees (terms, inputs), the constant first, and the mean squared residual."""
    found = search(_thinned(sample), 4, 2)
    return np.pad(found.degrees, ((1, 0), (0, 0))), max(found.choice.error, LEAST_ERROR)


def _thinned(sample: Sample) -> Sample:
    return sample.rows(np.sort(np.random.default_rng(0).permutation(len(sample.y))[:_MOST_RUNS]))


class SparsePosterior(LinearPosterior):
    def cautions(self) -> list[Caution]:
        """Section 5.2: the residuals must look normal, unless they are too small to matter."""
        solver = self.solver
        residuals = solver.y - solver.coefficients @ solver.features
        if np.var(residuals) < 1e-3 * np.var(solver.y):
            return []
        test = stats.kstest(stats.zscore(residuals), "norm")
        if test.pvalue > 0.05 or test.statistic < 0.05:
            return []
        message = (
            f"The residuals are not normal (Kolmogorov distance {test.statistic:.2f}), as sparse_pce assumes, so its "
            "intervals may be too narrow. The response may have a kink or a jump: add runs, or use the method auto."
        )
        return [Caution("non_normal_residuals", message)]


class SparsePce(BaseMethod):
    """Shao's sparse polynomial chaos: best for a smooth response in which few terms matter."""

    name: Literal["sparse_pce"] = "sparse_pce"
    degree: Annotated[Count, Field(le=10)] = Field(4, description="The degree at which the search starts.")
    order: Annotated[Count, Field(le=4)] = Field(2, description="The order of interaction at which it starts.")

    def learn(self, sample: Sample, previous: Json | None) -> Json:
        sample = _thinned(sample)
        found = search(sample, self.degree, self.order)
        terms = [[[int(i), int(term[i])] for i in np.flatnonzero(term)] for term in found.degrees]
        learned: Json = {"terms": terms, "error": max(found.choice.error, LEAST_ERROR), "optimism": 1.0}
        rows, residuals = held_out(found, sample.y)
        fixed = np.mean(self.condition(sample, learned).left_out()[rows] ** 2)
        return learned | {"optimism": max(float(np.mean(residuals**2) / max(fixed, LEAST_ERROR)), 1.0)}

    def condition(self, sample: Sample, learned: Json) -> SparsePosterior:
        degrees = np.zeros((len(learned["terms"]) + 1, len(sample.laws)), np.int16)
        for term, factors in zip(degrees[1:], learned["terms"], strict=True):
            for i, degree in factors:
                term[i] = degree
        prior = np.r_[np.inf, prior_variances(degrees[1:], np.array([law.ordered for law in sample.laws]))]
        terms = Terms([polynomials(law, MOST_DEGREE) for law in sample.laws], degrees)
        return SparsePosterior.of(LinearModel(terms, prior, learned["error"], optimism=learned["optimism"]), sample)
