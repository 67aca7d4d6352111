"""Chosen polynomial terms as stored JSON, and their posterior (Shao et al. 2017, eqs. 39 to 44)."""

from typing import Self

import numpy as np

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.inputs.bases import polynomials
from gsa_engine.linear import LinearModel, Terms
from gsa_engine.linear.cross_validation import EXACT, CrossValidatedPosterior
from gsa_engine.methods.sparse_pce.pool import prior_variances
from gsa_engine.posterior import TrainingData


class Expansion(CrossValidatedPosterior):
    @staticmethod
    def stored(degrees: Matrix, variance: float) -> Json:
        """`variance` is the residuals' own. Set `error` once a cross-validation has given it."""
        terms = [[[int(i), int(term[i])] for i in np.flatnonzero(term)] for term in degrees]
        return {"terms": terms, "variance": max(variance, EXACT), "error": 0.0}

    @classmethod
    def restored(cls, data: TrainingData, learned: Json) -> Self:
        degrees = np.zeros((len(learned["terms"]) + 1, len(data.marginals)), np.int16)
        for term, factors in zip(degrees[1:], learned["terms"], strict=True):
            for i, degree in factors:
                term[i] = degree
        prior = np.r_[np.inf, prior_variances(degrees[1:], np.array([marginal.ordered for marginal in data.marginals]))]
        bases = [
            polynomials(marginal, int(most))
            for marginal, most in zip(data.marginals, degrees.max(axis=0) + 1, strict=True)
        ]
        model = LinearModel(Terms(bases, degrees), prior, learned["variance"])
        return cls.of(model, data).doubted(learned["error"])
