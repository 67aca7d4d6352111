"""COSSO: a smoothing-spline ANOVA of main effects and pairs, which selects its components.

S. Touzani and D. Busby, Reliability Engineering & System Safety 112 (2013), 67–81.
"""

from itertools import combinations
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.core.errors import Unsupported
from gsa_engine.linear import LinearModel, Terms
from gsa_engine.linear.cross_validation import CrossValidatedPosterior, thinned
from gsa_engine.methods.base import BaseMethod
from gsa_engine.methods.cosso.splines import spline_modes
from gsa_engine.methods.cosso.tuning import tune
from gsa_engine.posterior import TrainingData

__all__ = ["Cosso"]

_MOST_INPUTS = 32
_MOST_RUNS = 600  # that tune the weights; all runs fit the components
_MOST_TERMS = 2000


class Cosso(BaseMethod):
    """Touzani and Busby's COSSO: for a response that is a sum of curves and surfaces, smooth or not."""

    name: Literal["cosso"] = "cosso"
    solver: Literal["aips", "ips", "nn_lars", "qp"] = Field(
        default="aips", description="`qp` is the paper's COSSO-solver."
    )
    serves_criteria: ClassVar[bool] = False

    def least_runs(self, inputs: int) -> int:
        return max(super().least_runs(inputs), 12)  # with fewer, some pair fits any results

    def learn(self, data: TrainingData) -> Json:
        inputs = len(data.marginals)
        if inputs > _MOST_INPUTS:
            raise Unsupported(
                f"cosso weighs every pair of inputs, and takes at most {_MOST_INPUTS} inputs; this study has {inputs}. "
                'Use the method "auto" or "screening".'
            )
        few = thinned(data, _MOST_RUNS)
        tuned = tune(few, self.solver)
        components = [[i] for i in range(inputs)] + [list(pair) for pair in combinations(range(inputs), 2)]
        kept = np.flatnonzero(tuned.theta > 1e-6 * tuned.theta.max())
        weights = [[components[k], float(tuned.theta[k] / tuned.smoothing)] for k in kept]
        learned = {"components": weights, "error": 0.0}
        return learned | {"error": self.condition(few, learned).honest_error(tuned.rows, tuned.residuals)}

    def condition(self, data: TrainingData, learned: Json) -> CrossValidatedPosterior:
        """The spline of eq. 6 is the mean of a linear model in the kernels' modes, where eq. 31 is a sum of squares."""
        bases, spectra = zip(*map(spline_modes, data.marginals), strict=True)
        priors = [
            weight * (spectra[held[0]] if len(held) == 1 else np.outer(spectra[held[0]], spectra[held[1]]))
            for held, weight in learned["components"]
        ]
        every = np.sort(np.concatenate([[0.0], *(prior.ravel() for prior in priors)]))
        least = max(every[-min(_MOST_TERMS, len(every))] * (1 + 1e-9), 1e-6)
        blocks, variances = [np.zeros((1, len(bases)), np.int16)], [np.array([1 + 10 * every.sum()])]
        for (held, _), prior in zip(learned["components"], priors, strict=True):
            blocks.append(np.zeros((np.count_nonzero(prior > least), len(bases)), np.int16))
            blocks[-1][:, held] = np.argwhere(prior > least) + 1
            variances.append(prior[prior > least])
        dropped = float(every[every <= least].sum())

        def truncation(X: Matrix, features: Matrix) -> Vector:
            return np.full(len(X), dropped)

        model = LinearModel(Terms(bases, np.vstack(blocks)), np.concatenate(variances), 1.0, truncation)
        return CrossValidatedPosterior.of(model, data).doubted(learned["error"])
