"""The hierarchical prior on a spectrum, in hyperparameters (`hyper`) that are each standard normal.

    log λᵢₗ = importanceᵢ − decayᵢ log l − dampingᵢ (l − 1) + scatter · zᵢₗ             for polynomials
    log λᵢₗ = importanceᵢ + roughnessᵢ − cosine decayᵢ log l + scatter · zᵢₗ            for cosines

Here λᵢₗ is the prior variance of input i's basis function l = 1, 2, … of either family, and zᵢₗ is a standard
normal. An input has six parameters, in this order: importance, decay, damping, roughness, cosine decay, log ρ.

Each is a centre, plus a hyperparameter that all inputs share, plus one of its own (`Hyperprior`); for the decays and
the damping, that sum is their logarithm. The kernel's s is 1 / ρ for an input whose own hyperparameter is 0.
"""

from dataclasses import astuple, dataclass
from math import exp

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.kernel import Spectrum, SpectrumGradient
from gsa_engine.methods.auto.spectrum.tuning import TUNING

_CENTRE, _SHARED_SPREAD, _OWN_SPREAD, _STEP = np.array(
    [
        astuple(TUNING.importance),
        astuple(TUNING.log_decay),
        astuple(TUNING.log_damping),
        astuple(TUNING.roughness),
        astuple(TUNING.log_cosine_decay),
        astuple(TUNING.log_interaction_weight),
    ]
).T
PARAMETERS = len(_CENTRE)  # parameters of each input
SHARED = PARAMETERS + 1  # hyperparameters that all inputs share: one for each parameter, then the nugget's
_LOG_NORMAL = np.isin(range(PARAMETERS), [1, 2, 4])  # the decay, the damping and the cosine decay


@dataclass(frozen=True)
class SpectrumPrior:
    """A vector `hyper` holds the shared hyperparameters, then a row for each input: its parameters, and its z."""

    basis: SpectralBasis

    @cached_property
    def width(self) -> int:
        return int(PARAMETERS + self.basis.rank.shape[1])

    @cached_property
    def size(self) -> int:
        return int(SHARED + len(self.basis.marginals) * self.width)

    def rows(self, hyper: Vector) -> Matrix:
        """A view of the inputs' own hyperparameters (inputs, width)."""
        return hyper[SHARED : self.size].reshape(len(self.basis.marginals), -1)

    def start(self) -> Vector:
        """The prior's mode, but with a larger nugget, and a lower importance if the inputs are many."""
        hyper = np.zeros(self.size)
        hyper[PARAMETERS] = TUNING.start_nugget
        hyper[0] = min(np.log(TUNING.start_inputs / len(self.basis.marginals)), 0) / _SHARED_SPREAD[0]
        return hyper

    def interaction_start(self) -> Vector:
        """A start with smooth responses, as much curved as linear, whose variance lies mostly in interactions."""
        hyper, inputs = np.zeros(self.size), len(self.basis.marginals)
        factor = min(TUNING.second_start_factors / inputs, TUNING.second_start_most_factor)
        importance = np.log(factor / np.expm1(inputs * np.log1p(factor)) / 2)
        decay, cosine_decay = np.log(TUNING.second_start_decay), TUNING.log_cosine_decay.centre
        shared = np.array(
            [importance, decay, decay, TUNING.second_start_roughness, cosine_decay, np.log(factor / 2) - importance]
        )
        hyper[:PARAMETERS], hyper[PARAMETERS] = (shared - _CENTRE) / _SHARED_SPREAD, TUNING.start_nugget
        return hyper

    def steps(self, *, own: bool = True) -> Vector:
        """Each hyperparameter's scale, which preconditions the descent. Without `own`, z stays put."""
        steps = np.full(self.size, float(own))
        steps[:SHARED] = TUNING.shared_step
        self.rows(steps)[:, :PARAMETERS] = _STEP
        return steps

    def rescaled(self, hyper: Vector, factor: float) -> Vector:
        """The hyperparameters for an output whose variance is `factor` times as large."""
        moved = hyper.copy()
        moved[[0, PARAMETERS - 1, PARAMETERS]] += np.log(factor) / np.array(
            [_SHARED_SPREAD[0], -2 * _SHARED_SPREAD[-1], TUNING.log_nugget_spread]
        )
        return moved

    @cached_property
    def _loadings(self) -> Matrix:
        """How log λ moves with each of an input's parameters (inputs, functions, parameters)."""
        rank, rough = self.basis.rank, self.basis.rough
        slopes = [1 + 0 * rank, -np.log1p(rank) * (1 - rough), -rank * (1 - rough), rough, -np.log1p(rank) * rough]
        return np.stack([*slopes, 0 * rank], axis=-1)

    @cached_property
    def _scatter(self) -> Matrix:
        return TUNING.scatter * self.basis.ordered

    def _parameters(self, hyper: Vector) -> Matrix:
        """Each input's (inputs, parameters)."""
        parameters = _OWN_SPREAD * self.rows(hyper)[:, :PARAMETERS] + (_CENTRE + _SHARED_SPREAD * hyper[:PARAMETERS])
        return np.asarray(np.exp(parameters, out=parameters, where=_LOG_NORMAL))

    def spectrum(self, hyper: Vector) -> Spectrum:
        parameters = self._parameters(hyper)
        logs = np.vecdot(self._loadings, parameters[:, None]) + self._scatter * self.rows(hyper)[:, PARAMETERS:]
        return Spectrum(
            variances=np.exp(logs.clip(-200, 6)) * self.basis.weight,
            interaction_weights=np.exp(parameters[:, -1]),
            interaction=exp(-_CENTRE[-1] - _SHARED_SPREAD[-1] * hyper[PARAMETERS - 1]),
            nugget=TUNING.least_nugget + exp(TUNING.log_nugget + TUNING.log_nugget_spread * hyper[PARAMETERS]),
        )

    def gradient(self, hyper: Vector, spectrum: Spectrum, gradient: SpectrumGradient) -> Vector:
        """The chain rule from a gradient in the spectrum to one in `hyper`."""
        by_parameter = (gradient.variances[:, None] @ self._loadings)[:, 0]
        by_parameter[:, -1] = gradient.interaction_weights
        np.multiply(by_parameter, self._parameters(hyper), out=by_parameter, where=_LOG_NORMAL)
        shared = by_parameter.sum(axis=0)
        shared[-1] -= gradient.interaction
        nugget = TUNING.log_nugget_spread * gradient.nugget * (1 - TUNING.least_nugget / spectrum.nugget)
        rows = np.concatenate([by_parameter * _OWN_SPREAD, self._scatter * gradient.variances], axis=1)
        return np.concatenate([shared * _SHARED_SPREAD, [nugget], rows.ravel()])
