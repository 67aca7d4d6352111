"""`auto`: a weighted ensemble of Gaussian processes, each with hyperparameters at their posterior mode.

The members, one file each in `members/`:

    spectral   A GP whose kernel is a sum and a tensor product of one-input kernels, each with a learned spectrum on
               orthonormal polynomials and cosines (`spectrum/`). It is the base: always present, on all the inputs.
    product    The same, with most of each input's variance on one learned function, as in a product of factors.
    box_cox    The same, for a shifted Box–Cox transform of the output.
    features   The same, plus a few parametric features along oblique directions: ridges, kinks and jumps (`features/`).
    sparse     A sparse polynomial chaos expansion.

Each is conditioned as a Bayesian linear model on its leading Karhunen–Loève terms. A member's weight is its evidence
per run, squared, over its leave-one-out error. An index is the weighted mean of the members' indices: in closed form
where the member is an orthonormal expansion, otherwise by pick-freeze sampling of its posterior mean (`sampling.py`).

An interval is the estimate ± a Student-t multiple of a standard deviation (`ensemble.py`). Its variance adds the base's
delta-method variance, rescaled to the ensemble's cross-validated error; the variance between the members; and terms for
what no member resolves. docs/background/accuracy.md has the coverage.
"""

from dataclasses import replace
from typing import ClassVar, Literal

from gsa_engine.core.citations import Citation
from gsa_engine.methods.auto.ensemble import Ensemble
from gsa_engine.methods.auto.learning import EnsembleHyperparameters, learn_ensemble
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.methods.base import BaseMethod
from gsa_engine.posterior import Posterior, TrainingData

__all__ = ["Auto"]


class Auto(BaseMethod):
    """Learns from the runs which inputs matter, how smoothly, and in what form. It has nothing to tune."""

    name: Literal["auto"] = "auto"

    hyperparameters: ClassVar[type] = EnsembleHyperparameters
    averages: ClassVar[bool] = True
    citations: ClassVar[tuple[Citation, ...]] = (
        Citation(
            ("Pronzato, L.",),
            2019,
            "Sensitivity analysis via Karhunen–Loève expansion of a random field model: "
            "estimation of Sobol' indices and experimental design",
            "Reliability Engineering & System Safety",
            "187",
            "93–109",
        ),
        Citation(
            ("Shao, Q.", "Younes, A.", "Fahs, M.", "Mara, T. A."),
            2017,
            "Bayesian sparse polynomial chaos expansion for global sensitivity analysis",
            "Computer Methods in Applied Mechanics and Engineering",
            "318",
            "474–496",
        ),
    )

    def learn(self, data: TrainingData) -> EnsembleHyperparameters:
        return learn_ensemble(data)

    def condition(self, data: TrainingData, learned: EnsembleHyperparameters) -> Posterior:
        data = replace(data, y=learned.sign * data.y)
        members = [member.condition(data) for member in learned.members]
        grid = Grid(data.marginals, learned.ranking)
        return Ensemble(members, learned.sign, grid, data.stochastic, learned.grouped_cv_inflation)
