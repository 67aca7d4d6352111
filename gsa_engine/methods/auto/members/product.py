"""A spectrum in which each input keeps one learned shape, alone and in every interaction, as in a product."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.linear import LinearModel
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.methods.auto.members.spectral import WithSpectrum
from gsa_engine.methods.auto.optimiser import descend
from gsa_engine.methods.auto.spectrum.basis import SpectralBasis
from gsa_engine.methods.auto.spectrum.expansion import spectrum_model
from gsa_engine.methods.auto.spectrum.kernel import KernelFactor, Spectrum
from gsa_engine.methods.auto.spectrum.map_fit import Objective, interaction_penalty
from gsa_engine.methods.auto.spectrum.prior import SpectrumPrior


@dataclass(frozen=True)
class _Tuning:
    """Heuristics, set on testbed/models/tuning.py."""

    # The prior on the logit of an input's free share: the part of its variance that is left outside its shape.
    free_logit: float = -2.0
    shared_spread: float = 2.5
    own_spread: float = 1.5
    # The descent.
    iterations: int = 45
    shared_step: float = 0.4
    shape_step: float = 0.1  # of a coefficient, relative to the base's root mean squared error
    most_shape_step: float = 0.7  # in prior standard deviations
    most_start: float = 3.0  # likewise
    power_iterations: int = 20
    least_occam_cost: float = 1.5  # that integrating out one input's shape takes from the log evidence


_TUNING = _Tuning()


@dataclass(frozen=True, kw_only=True)
class ProductMember(WithSpectrum):
    description: ClassVar[str] = "a Gaussian process with one learned shape for each input"

    name: Literal["product"] = "product"
    free_shares: list[float]  # (columns,)
    shapes: list[list[float]]  # (columns, basis functions), each with variance 1

    @classmethod
    def learn(cls, context: LearningContext, needed: float = -np.inf) -> Self | None:
        active = context.active
        most = active.cost_of(needed) - _TUNING.least_occam_cost * len(active.columns)
        product, best, cost = _fit(active.objective, active.start, most)
        if cost > most:
            return None
        hyper, free_shares, shapes, _ = product.split(best)
        cost, selection_error = _laplace(product, best, cost)
        return cls(
            columns=active.columns,
            log_evidence=active.log_evidence(cost),
            selection_error=selection_error,
            hyper=hyper.tolist(),
            runs=len(context.data.y),
            free_shares=free_shares.tolist(),
            shapes=shapes.tolist(),
        )

    def model(self, marginals: tuple[Marginal, ...]) -> LinearModel:
        basis = SpectralBasis(marginals)
        spectrum = with_shapes(SpectrumPrior(basis).spectrum(np.array(self.hyper)), np.array(self.free_shares))
        return spectrum_model(basis, spectrum, self.runs, np.array(self.shapes))


def with_shapes(spectrum: Spectrum, free_shares: Vector) -> Spectrum:
    """The spectrum with one more function for each input, its shape, which takes all but its free share."""
    taken = spectrum.variances.sum(axis=1) * (1 - free_shares)
    return replace(spectrum, variances=np.column_stack([spectrum.variances * free_shares[:, None], taken]))


@dataclass(frozen=True)
class ProductObjective:
    """`hyper` holds the spectrum's, those of the free shares, and the shapes' coefficients over `spread`."""

    objective: Objective
    spread: Matrix  # the coefficients' prior standard deviations (inputs, functions)

    def split(self, hyper: Vector) -> tuple[Vector, Vector, Matrix, Matrix]:
        """The spectrum's hyperparameters, the free shares, the shapes with variance 1, and their length before that."""
        size, inputs = self.objective.prior.size, len(self.spread)
        raw = hyper[size + 1 + inputs :].reshape(self.spread.shape) * self.spread
        length = np.sqrt(raw[:, None] @ self.objective.prior.basis.gram @ raw[:, :, None])[:, 0]
        free_shares = expit(
            _TUNING.free_logit
            + _TUNING.shared_spread * hyper[size]
            + _TUNING.own_spread * hyper[size + 1 : size + 1 + inputs]
        )
        return hyper[:size], free_shares, raw / length, length

    def kernel(self, hyper: Vector, extra: Matrix | None = None) -> KernelFactor:
        own, free_shares, shapes, _ = self.split(hyper)
        functions = np.concatenate([self.objective.functions, shapes[:, None] @ self.objective.functions], axis=1)
        return KernelFactor(functions, with_shapes(self.objective.prior.spectrum(own), free_shares), extra)

    def cost(self, hyper: Vector) -> tuple[float, Vector]:
        prior, y, kernel = self.objective.prior, self.objective.y, self.kernel(hyper)
        own, free_shares, shapes, length = self.split(hyper)
        penalty, by_spectrum = interaction_penalty(kernel.spectrum, kernel.gradient(y), self.objective.limit)
        spectrum, outside, inside = prior.spectrum(own), by_spectrum.variances[:, :-1], by_spectrum.variances[:, -1]
        variances = outside + spectrum.variances * (inside / spectrum.variances.sum(axis=1))[:, None]
        by_free = outside.sum(axis=1) * (1 - free_shares) - inside * free_shares
        by_shape = by_spectrum.last_function[:, :-1] + shapes / self.spread**2
        by_shape -= (by_shape * shapes).sum(axis=1, keepdims=True) * np.vecdot(prior.basis.gram, shapes[:, None])
        by_own = prior.gradient(own, spectrum, replace(by_spectrum, variances=variances))
        normal = hyper[: prior.size + 1 + len(free_shares)]
        gradient = (
            np.concatenate([by_own, [_TUNING.shared_spread * by_free.sum()], _TUNING.own_spread * by_free]) + normal
        )
        value = kernel.cost(y) + penalty + (normal @ normal + np.sum((shapes / self.spread) ** 2)) / 2
        return float(value), np.concatenate([gradient, (by_shape * self.spread / length).ravel()])


def _fit(objective: Objective, hyper: Vector, needed: float) -> tuple[ProductObjective, Vector, float]:
    """The objective, its mode and its cost there, starting from a spectrum's hyperparameters."""
    kernel, y = objective.kernel(hyper), objective.y
    variances = kernel.spectrum.variances
    product = ProductObjective(objective, np.sqrt(variances / variances.sum(axis=1, keepdims=True) + 1e-7))
    start = np.r_[
        hyper,
        np.zeros(len(variances) + 1),
        np.clip(_leading_shapes(objective, kernel) / product.spread, -_TUNING.most_start, _TUNING.most_start).ravel(),
    ]
    error = np.sqrt(np.mean(kernel.left_out(y) ** 2))
    steps = np.minimum(
        _TUNING.shape_step * error / np.sqrt(variances + 1e-4 * variances.max()), _TUNING.most_shape_step
    ) * (objective.prior.basis.weight > 0)
    best, cost = descend(
        product.cost,
        start,
        np.r_[objective.prior.steps(), _TUNING.shared_step, np.ones(len(variances)), steps.ravel()],
        _TUNING.iterations,
        needed=needed,
    )
    if not np.isfinite(cost):
        raise np.linalg.LinAlgError("no shapes fit")
    return product, best, cost


def _laplace(product: ProductObjective, best: Vector, cost: float) -> tuple[float, float]:
    """The cost and the selection error, once the fitted shapes are linearised and integrated out."""
    objective, y = product.objective, product.objective.y
    kernel = product.kernel(best)
    alpha, values, taken = kernel.weights(y), kernel.functions[:, -1], kernel.spectrum.variances[:, -1]
    amplitudes = np.array([taken[i] * kernel.times_cofactor(i, values[i] * alpha) for i in range(len(taken))])
    tangents = objective.functions * product.spread[:, :, None] * amplitudes[:, None]
    linearised = product.kernel(best, tangents.reshape(-1, len(y)))
    # Centred on the fitted shapes that model errs low, and with the present weights high.
    low, high = np.mean(linearised.left_out(y) ** 2), np.mean((alpha / np.diag(linearised.precision)) ** 2)
    error = float(max(np.sqrt(low * high) - np.mean(kernel.left_out(y) ** 2), 0))
    return cost + linearised.half_log_determinant - kernel.half_log_determinant, error


def _leading_shapes(objective: Objective, kernel: KernelFactor) -> Matrix:
    """For each input, the function of it that carries the most of the posterior mean's variance."""
    spectrum, gram = kernel.spectrum, objective.prior.basis.gram
    loaded = objective.functions * spectrum.variances[:, :, None]
    squares = 1 + (loaded.transpose(0, 2, 1) * spectrum.interaction_weights[:, None, None] ** 2) @ (gram @ loaded)
    whole, projections, moments = squares.prod(axis=0), loaded * kernel.weights(objective.y), []
    for i, projection in enumerate(projections):
        moment = (
            projection
            @ ((spectrum.interaction * spectrum.interaction_weights[i]) ** 2 * (whole / squares[i] - 1) + 1)
            @ projection.T
        )
        moments.append(moment @ gram[i])
    shapes, operators = np.sqrt(spectrum.variances)[:, :, None], np.array(moments)
    for _ in range(_TUNING.power_iterations):  # the power method, in the functions' inner product
        shapes = operators @ shapes + 1e-100 * shapes
        shapes /= np.sqrt(shapes.mT @ gram @ shapes)
    return np.asarray(shapes[:, :, 0])
