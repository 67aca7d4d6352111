"""The MAP fit of a spectrum's hyperparameters."""

from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.neighbours import Neighbours
from gsa_engine.methods.auto.optimiser import descend
from gsa_engine.methods.auto.sampling import rounded
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.kernel import KernelFactor, Spectrum, SpectrumGradient
from gsa_engine.methods.auto.spectrum.prior import SpectrumPrior
from gsa_engine.methods.auto.spectrum.tuning import TUNING
from gsa_engine.observations import Observations


def loo_optimism(runs: float, inputs: int) -> float:
    """The factor by which the leave-one-out error of a fitted model understates its true one."""
    return float(
        np.exp(min((TUNING.optimism_base + TUNING.optimism_per_input * inputs) / runs, TUNING.most_log_optimism))
    )


def interaction_penalty(
    spectrum: Spectrum, by_spectrum: SpectrumGradient, limit: float
) -> tuple[float, SpectrumGradient]:
    """A penalty on inputs whose factor 1 + ρᵢ kᵢ has ρᵢ Σₗ λᵢₗ above `limit`, and `by_spectrum` plus its gradient.

    On a Sobol' design a high-order interaction can mimic the main effects, with as good an evidence and absurd indices.
    """
    sums = spectrum.variances.sum(axis=1)
    excess = np.maximum(np.log(sums * spectrum.interaction_weights / limit), 0)
    if not excess.any():
        return 0.0, by_spectrum
    variances = by_spectrum.variances + (2 * TUNING.limit_penalty * excess / sums)[:, None] * spectrum.variances
    return float(TUNING.limit_penalty * excess @ excess), replace(
        by_spectrum,
        variances=variances,
        interaction_weights=by_spectrum.interaction_weights + 2 * TUNING.limit_penalty * excess,
    )


@dataclass(frozen=True)
class Objective:
    """The negative log posterior of a spectrum's hyperparameters, given some runs.

    If they have derivatives, `functions` and `y` are of all the rows, and the neighbours' hyperparameters come last.
    """

    prior: SpectrumPrior
    functions: Matrix  # at the runs (inputs, functions, runs)
    y: Vector
    limit: float = TUNING.limit  # on the variance of an input's factor in the product
    neighbours: Neighbours | None = None

    @staticmethod
    def of(data: Observations, limit: float = TUNING.limit, basis: SpectralBasis | None = None) -> "Objective":
        prior, neighbours = SpectrumPrior(basis or SpectralBasis(data.marginals)), Neighbours.of(data)
        functions = rounded(prior.basis.at(neighbours.X))
        return Objective(prior, functions, neighbours.values(data.y), limit, neighbours or None)

    def kernel(self, hyper: Vector, extra: Matrix | None = None) -> KernelFactor:
        slopes = (self.neighbours, self.neighbours.errors(hyper)) if self.neighbours else None
        return KernelFactor(self.functions, self.prior.spectrum(hyper), extra, slopes)

    def steps(self, *, own: bool = True) -> Vector:
        """Each hyperparameter's scale in a descent."""
        return np.asarray(np.r_[self.prior.steps(own=own), self.neighbours.steps() if self.neighbours else []])

    def cost(self, hyper: Vector, kernel: KernelFactor) -> tuple[float, Vector]:
        """The negative log posterior of the hyperparameters that gave this kernel, and its gradient."""
        penalty, by_spectrum = interaction_penalty(kernel.spectrum, kernel.gradient(self.y), self.limit)
        gradient = np.concatenate([self.prior.gradient(hyper, kernel.spectrum, by_spectrum), by_spectrum.slope_errors])
        return kernel.cost(self.y) + penalty + float(hyper @ hyper) / 2, gradient + hyper

    def fit(self, needed: float = np.inf) -> "MapFit":
        """The mode, from a start with weak interactions; if that fits poorly, also from one where they dominate."""
        fit = self._fit_from(self.prior.start(), replace(self, limit=TUNING.first_limit), needed)
        if fit.error > TUNING.second_start_error and 1 < len(self.functions) <= TUNING.second_start_inputs:
            loose = replace(self, limit=TUNING.second_start_limit)
            other = loose._fit_from(
                self.prior.interaction_start(), loose, min(needed, fit.cost - TUNING.second_start_gain)
            )
            if other.cost < fit.cost - TUNING.second_start_gain:
                return other
        return fit

    def _fit_from(self, start: Vector, first: "Objective", needed: float) -> "MapFit":
        """A descent on `first` with the scatter z held at 0, then one on this objective in all hyperparameters."""
        hyper, _ = descend(
            lambda hyper: first.cost(hyper, self.kernel(hyper)),
            np.r_[start, self.neighbours.start() if self.neighbours else []],
            self.steps(own=False),
            TUNING.trend_iterations,
        )
        hyper, cost = self.refine(hyper, TUNING.iterations, needed=needed)
        kernel = self.kernel(hyper)
        return MapFit(self, hyper, cost, kernel, float(np.mean(kernel.left_out(self.y) ** 2)))

    def refine(
        self, start: Vector, iterations: int, extra: Matrix | None = None, needed: float = np.inf
    ) -> tuple[Vector, float]:
        """A descent in all the hyperparameters: the best ones and their cost."""
        steps = self.steps()
        return descend(
            lambda hyper: self.cost(hyper, self.kernel(hyper, extra)), start, steps, iterations, needed=needed
        )


@dataclass(frozen=True)
class MapFit:
    """A spectrum at its posterior mode."""

    objective: Objective
    hyper: Vector
    cost: float  # the negative log posterior
    kernel: KernelFactor
    error: float  # the leave-one-out mean squared error; y has variance 1
