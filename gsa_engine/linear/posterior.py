"""Indices, intervals, predictions and design for any Bayesian linear model on orthonormal terms.

Notation (Pronzato 2019, section 5):

    ψ(x)   the terms' values at a point (terms,); the first is the constant
    β      their coefficients. The terms are orthonormal, so a variance component is a sum of β²
    ε      noise, and whatever the terms leave out
    σ²     the common factor of all variances, `Solver.scale`
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.chunks import in_chunks
from gsa_engine.formulas import Symbolic, evaluator
from gsa_engine.formulas.sums import products, weighted_sum
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.linear.derivatives import MOST_ROWS, RunwiseSolver
from gsa_engine.linear.look_ahead import linear_look_ahead
from gsa_engine.linear.residual import residual_functions
from gsa_engine.linear.solvers import Solver, solve
from gsa_engine.linear.terms import Terms
from gsa_engine.observations import Observations
from gsa_engine.observations.derivatives import Derivatives, with_few_derivatives
from gsa_engine.posterior import Closed, Functions, IndexEstimates, LookAhead, Moments, Surrogate, VarianceComponent

# A heuristic: the terms of one input or one pair are few and simple, so at most this share of the unexplained variance
# is taken to lie in them.
_LOW_ORDER_SHARE = 0.5


@dataclass(frozen=True)
class LinearModel:
    """y = ψ(x)ᵀβ + ε. Variances are relative to a common σ², which the runs estimate."""

    terms: Terms
    prior: Vector  # each coefficient's variance; infinite for a flat prior
    nugget: float  # ε's variance from noise
    truncation: Callable[[Matrix, Matrix], Vector] | None = None  # (X, ψ) to ε's variance from the terms left out
    optimism: float = 1.0  # how much leave-one-out understates the squared error, since the runs chose the model
    # The variance of a derivative's error, as a share of its input's mean squared slope: one for all, or one for each.
    slope_errors: Sequence[float] = ()
    slope_truncation: Callable[[Derivatives, Matrix], Vector] | None = None  # as `truncation`, from ψ's slopes

    def at(self, X: Matrix) -> tuple[Matrix, Vector]:
        """ψ (terms, points) and ε's variance (points,) at X (points, inputs)."""
        features = self.terms.at(X)
        return features, self.nugget + (np.zeros(len(X)) if self.truncation is None else self.truncation(X, features))

    def slopes(self, derivatives: Derivatives) -> tuple[Matrix, Vector]:
        """ψ's slopes (terms, derivatives), and the variance of each derivative's error."""
        features = derivatives.of_functions(self.terms.at)
        noise = (np.array(self.slope_errors) * derivatives.mean_squares)[derivatives.column]
        return features, noise + (self.slope_truncation(derivatives, features) if self.slope_truncation else 0)

    def derivatives_in(self, data: Observations) -> Derivatives:
        """Those that it is conditioned on: none, unless their error has been learned."""
        return Derivatives.of(with_few_derivatives(data, MOST_ROWS if self.slope_errors else 0))


@dataclass(frozen=True)
class LinearPosterior(Surrogate):
    """A linear model conditioned on runs."""

    model: LinearModel
    solver: Solver
    stochastic: bool
    marginals: tuple[Marginal, ...]

    @classmethod
    def of(cls, model: LinearModel, data: Observations) -> Self:
        """The posterior of this model given these runs."""
        features, noise = model.at(data.X)
        if not (derivatives := model.derivatives_in(data)):
            return cls(model, solve(model.prior, features, data.y, noise), data.stochastic, data.marginals)
        slopes, errors = model.slopes(derivatives)
        rows = solve(model.prior, np.hstack([features, slopes]), np.r_[data.y, derivatives.slope], np.r_[noise, errors])
        return cls(model, RunwiseSolver(rows, derivatives.blocks), data.stochastic, data.marginals)

    def updated(self, X: Matrix, y: Vector) -> Self:
        features, noise = self.model.at(X)
        return replace(self, solver=self.solver.updated(features, y, noise))

    @cached_property
    def explained(self) -> float:
        """The variance of the posterior mean."""
        return max(float(np.sum(self.solver.coefficients[1:] ** 2)), 1e-100)

    def gradient(self, components: Sequence[VarianceComponent]) -> tuple[Vector, Matrix]:
        """The indices, and their gradient in β (terms, components) (Pronzato 2019, eq. 5.4)."""
        beta, within = self.solver.coefficients, self.model.terms.within(components)
        indices = within @ beta**2 / self.explained
        gradient = (within.T - indices) * (2 * beta / self.explained)[:, None]
        gradient[0] = 0
        return indices, gradient

    def normal_approximation(self, components: Sequence[VarianceComponent]) -> tuple[Vector, Vector]:
        """The indices and their standard deviations (Pronzato 2019, eq. 5.6)."""
        indices, gradient = self.gradient(components)
        return indices, np.sqrt(self.solver.scale * self.solver.variance_of(gradient))

    def indices(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        """The normal approximation, widened by the variance that the model does not explain.

        That variance lies in terms that the runs have not pinned down, so it can add to any index and take from all.
        """
        indices, deviation = self.normal_approximation(components)
        error, noise = self.expected_error(), self.moments().noise
        missed = max(error - noise, error / np.sqrt(len(self.solver.y))) if self.stochastic else error
        unexplained = missed / (missed + self.explained)
        high_order = [component.shared_with_others or len(component.inputs) > 2 for component in components]
        exposure = np.where(high_order, 1.0, _LOW_ORDER_SHARE)
        deviation = deviation * np.sqrt(self.model.optimism)
        below = np.hypot(deviation, unexplained * indices / 2)
        return IndexEstimates.spread(indices, below, np.hypot(deviation, unexplained * exposure * (1 - indices) / 2))

    def moments(self) -> Moments:
        return Moments(float(self.solver.coefficients[0]), self.explained, self.solver.scale * self.model.nugget)

    def left_out(self) -> Vector:
        return self.solver.left_out

    def expected_error(self) -> float:
        return float(np.mean(self.solver.left_out**2)) * self.model.optimism

    def mean_at(self, X: Matrix) -> Vector:
        return in_chunks(lambda chunk: self.solver.coefficients @ self.model.terms.at(chunk), X)

    def mean_and_draws(self, count: int) -> Functions:
        return Surrogate.mean_and_draws(self, count) if count else self._mean

    @cached_property
    def _mean(self) -> Functions:
        return evaluator(lambda X: self.formula_parts(X)[0], len(self.marginals))

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        mean, variance = self.mean_and_variance(X)
        return mean, np.sqrt(self.solver.scale * self.model.optimism * variance)

    def mean_and_variance(self, X: Matrix) -> Matrix:
        """The predictive mean, and the variance for σ² = 1 without a random simulator's noise (2, points)."""

        def at(chunk: Matrix) -> Matrix:
            features, noise = self.model.at(chunk)
            variance = self.solver.variance_of(features) + noise - self.stochastic * self.model.nugget
            return np.array([self.solver.coefficients @ features, variance])

        return in_chunks(at, X)

    def formula(self, X: Symbolic) -> tuple[Symbolic, Symbolic]:
        mean, psi, unmodelled = self.formula_parts(X)
        return mean, self.solver.scale * self.model.optimism * (self.solver.variance_of(psi) + unmodelled)

    def leading_coefficients(self, slack: float) -> Vector:
        """β, with 0 for the smallest terms, whose variances sum to under `slack` times the expected error."""
        beta = self.solver.coefficients
        order = np.argsort(beta**2, kind="stable")
        least = order[np.cumsum(beta[order] ** 2) < slack * self.expected_error()]
        return np.where(np.isin(np.arange(len(beta)), least), 0, beta)

    def formula_parts(self, X: Symbolic, slack: float = 0) -> tuple[Symbolic, Symbolic, Symbolic]:
        """The mean of `leading_coefficients`, ψ, and the part of ε's variance that is no random simulator's noise."""
        model, terms, beta = self.model, self.model.terms, self.leading_coefficients(slack)
        functions: dict[int, Symbolic] = {i: terms.bases[i].at(X[:, i]) for i in terms.holders}
        psi = products(functions, terms.degrees)
        unmodelled = model.nugget * (not self.stochastic) + (model.truncation(X, psi) if model.truncation else 0.0)
        return weighted_sum(functions, terms.degrees[beta != 0], beta[beta != 0]), psi, unmodelled

    def draw(self, count: int, seed: int = 0) -> Functions:
        """Coefficients from their Gaussian posterior, plus a rough function for the part of ε that is not noise."""
        std, beta = np.sqrt(self.solver.scale * self.model.optimism), self.solver.coefficients
        coefficients = beta + std * self.solver.draw_deviations(count, np.random.default_rng(seed)).T
        residuals = residual_functions(self.marginals, beta**2 @ (self.model.terms.degrees > 0), count, seed)

        def at(X: Matrix) -> Matrix:
            features, noise = self.model.at(X)
            unmodelled = np.maximum(noise - self.stochastic * self.model.nugget, 0)
            return np.asarray(coefficients @ features + std * np.sqrt(unmodelled) * residuals(X))

        return lambda X: in_chunks(at, X)

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector]:
        terms = self.model.terms
        own = np.flatnonzero(terms.within([Closed((column,))])[0])
        features = np.zeros((len(terms), len(x)))
        features[0] = 1
        features[own] = terms.bases[column].at(x)[terms.degrees[own, column] - 1]
        variance = self.solver.scale * self.model.optimism * self.solver.variance_of(features)
        unselected = self.expected_error() / len(self.solver.y)  # an effect too small to have been selected
        return self.solver.coefficients @ features, np.sqrt(variance + unselected)

    def look_aheads(
        self, components: Sequence[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        return [linear_look_ahead(self.solver, self.model.at, self.gradient(components)[1], candidates, pending)]
