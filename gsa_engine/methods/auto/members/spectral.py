"""The base member: a Gaussian process with a learned spectrum for each input. `spectrum/` has its kernel and prior."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from gsa_engine.core.arrays import Vector
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.linear import LinearModel, LinearPosterior
from gsa_engine.methods.auto.members.base import LearningContext, Member
from gsa_engine.methods.auto.members.linear import ExpansionPosterior
from gsa_engine.methods.auto.members.posterior import MemberPosterior
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.expansion import spectrum_model
from gsa_engine.methods.auto.spectrum.map_fit import Objective
from gsa_engine.methods.auto.spectrum.prior import SpectrumPrior
from gsa_engine.observations import Observations
from gsa_engine.observations.derivatives import Derivatives


@dataclass(frozen=True, kw_only=True)
class WithSpectrum(Member):
    """A member whose linear model is the Karhunen–Loève expansion of a learned spectrum."""

    hyper: list[float]  # the spectrum's, as `SpectrumPrior` lays them out
    runs: int  # how many there were, with their derivatives, which sets the length of the expansion

    @staticmethod
    def fitted(context: LearningContext, objective: Objective, hyper: Vector) -> dict[str, Any]:
        """These two fields and `slope_errors`, from the objective's hyperparameters."""
        return {
            "hyper": hyper[: objective.prior.size].tolist(),
            "runs": len(context.data.y) + len(Derivatives.of(context.data)),
            "slope_errors": tuple(objective.neighbours.errors(hyper).tolist()) if objective.neighbours else (),
        }

    def model(self, marginals: tuple[Marginal, ...]) -> LinearModel:
        """The linear model, given the marginals of the member's `columns`."""
        basis = SpectralBasis(marginals)
        model = spectrum_model(basis, SpectrumPrior(basis).spectrum(np.array(self.hyper)), self.runs)
        return replace(model, slope_errors=self.slope_errors)

    def condition(self, data: Observations) -> MemberPosterior:
        return ExpansionPosterior(LinearPosterior.of(self.model(data.marginals), data))


@dataclass(frozen=True, kw_only=True)
class SpectralMember(WithSpectrum):
    description: ClassVar[str] = "a Gaussian process with a learned spectrum for each input"
    takes_gradients: ClassVar[bool] = True

    name: Literal["spectral"] = "spectral"

    @classmethod
    def learn(cls, context: LearningContext, needed: float = -np.inf) -> Self:
        base = context.base
        log_evidence = -2 * base.cost / len(base.objective.y)
        return cls(columns=context.kept, log_evidence=log_evidence, **cls.fitted(context, base.objective, base.hyper))
