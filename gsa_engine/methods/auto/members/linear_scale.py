"""The spectrum in x itself, for inputs that the base takes in log x: a lognormal load still acts in proportion."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np

from gsa_engine.inputs.marginals import LinearScaleMarginal, Marginal
from gsa_engine.linear import LinearModel
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.methods.auto.members.spectral import WithSpectrum
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.map_fit import Objective


@dataclass(frozen=True, kw_only=True)
class LinearScaleMember(WithSpectrum):
    description: ClassVar[str] = "a Gaussian process with a learned spectrum, for inputs on a linear scale"
    takes_gradients: ClassVar[bool] = True

    name: Literal["linear_scale"] = "linear_scale"

    @classmethod
    def learn(cls, context: LearningContext, needed: float = -np.inf) -> Self | None:
        data = context.screened
        if not any(marginal.logarithmic for marginal in data.marginals):
            return None
        # From cold: the base's mode is no start for a response that is exact on this scale alone.
        fit = Objective.of(data, basis=SpectralBasis(_on_linear_scale(data.marginals))).fit(-needed * len(data.y) / 2)
        log_evidence = -2 * fit.cost / len(data.y)
        return cls(columns=context.kept, log_evidence=log_evidence, **cls.fitted(context, fit.objective, fit.hyper))

    def model(self, marginals: tuple[Marginal, ...]) -> LinearModel:
        return super().model(_on_linear_scale(marginals))


def _on_linear_scale(marginals: tuple[Marginal, ...]) -> tuple[Marginal, ...]:
    return tuple(LinearScaleMarginal(marginal) if marginal.logarithmic else marginal for marginal in marginals)
