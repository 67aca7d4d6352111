"""Pronzato's Bayesian linear model on a random field's Karhunen–Loève expansion.

L. Pronzato, Reliability Engineering & System Safety 187 (2019), 93–109.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gsa_engine.arrays import Json, Matrix, Vector
from gsa_engine.fields import Count, Number, Whole
from gsa_engine.methods.base import BaseMethod, Posterior, Sample
from gsa_engine.methods.kl_blm.modes import modes
from gsa_engine.methods.linear import LinearModel, LinearPosterior, Terms, strongest

__all__ = ["KlBlm"]


class KlBlm(BaseMethod):
    """Pronzato's KL-BLM: one Matérn kernel for every input."""

    name: Literal["kl_blm"] = "kl_blm"
    kernel: Literal["matern32", "matern52"] = "matern32"
    theta: Annotated[Number, Field(ge=0.05, le=100)] = Field(2.0, description="The inverse correlation length.")
    trend: Annotated[Whole, Field(ge=0, le=4)] = Field(0, description="The degree of each input's polynomial trend.")
    terms: Annotated[Count, Field(ge=2, le=3000)] | None = Field(None, description="By default, as many as runs.")
    grid: Annotated[Count, Field(ge=5, le=1000)] | None = Field(
        None, description="Integrate on this many equally weighted points, as the paper does, instead of exactly."
    )

    def learn(self, sample: Sample, previous: Json | None) -> Json:
        return {"theta": self.theta, "terms": self.terms or min(len(sample.y), 1500)}

    def condition(self, sample: Sample, learned: Json) -> Posterior:
        inputs = [modes(law, self.kernel, learned["theta"], self.trend, self.grid) for law in sample.laws]
        degrees, variances = strongest([one.spectrum for one in inputs], learned["terms"], ties=True)

        def truncation(X: Matrix, features: Matrix) -> Vector:  # eq. 3.11
            whole = np.prod([one.diagonal(x) for one, x in zip(inputs, X.T, strict=True)], axis=0)
            return np.asarray(np.maximum(whole - variances @ features**2, 0))

        pure_trend = (degrees <= [one.trend for one in inputs]).all(axis=1)  # these get a flat prior (section 5)
        terms = Terms([one.basis for one in inputs], degrees)
        return LinearPosterior.of(
            LinearModel(terms, np.where(pure_trend, np.inf, variances), 1e-10, truncation), sample
        )
