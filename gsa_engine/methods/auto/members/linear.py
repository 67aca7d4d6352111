"""The posterior of a member that is a Bayesian linear model on orthonormal terms, with its indices in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.chunks import in_chunks
from gsa_engine.formulas import Symbolic
from gsa_engine.linear import LinearPosterior, Terms
from gsa_engine.linear.residual import residual_functions
from gsa_engine.methods.auto.members.posterior import MemberPosterior, Paths, Targets
from gsa_engine.methods.auto.sampling import Swapped, VarianceAnalysis, swap
from gsa_engine.posterior import Functions, LookAhead, VarianceComponent

# On a grid an expansion is cut to its leading terms: at most so many, and none once this much variance is left.
_MOST_GRID_TERMS, _NEGLIGIBLE_VARIANCE = 250, 1e-8


@dataclass(frozen=True)
class Expansions(Paths):
    """Functions that share one model's terms."""

    posterior: LinearPosterior
    coefficients: Matrix  # (functions, terms)
    residuals: Functions | None = None  # for all but the first, in units of the standard deviation of what is truncated

    @staticmethod
    def of(posterior: LinearPosterior, deviations: Matrix, rng: np.random.Generator, inflation: float) -> "Expansions":
        """The posterior mean, then that mean plus each of the `deviations` (draws, terms), which are inflated here."""
        beta, spread = posterior.solver.coefficients, np.sqrt(inflation)
        if not len(deviations):
            return Expansions(posterior, beta[None])
        totals = beta**2 @ (posterior.model.terms.degrees > 0)
        unit = residual_functions(posterior.marginals, totals, len(deviations), int(rng.integers(2**32)))
        return Expansions(posterior, np.vstack([beta, beta + spread * deviations]), lambda X: spread * unit(X))

    def at(self, X: Matrix) -> Matrix:
        model = self.posterior.model

        def chunk(X: Matrix) -> Matrix:
            if self.residuals is None:
                return np.asarray(self.coefficients @ model.terms.at(X))
            terms, noise = model.at(X)
            values = self.coefficients @ terms
            values[1:] += np.sqrt(np.maximum(noise - self.posterior.stochastic * model.nugget, 0)) * self.residuals(X)
            return np.asarray(values)

        return in_chunks(chunk, X)

    def on_grid(self, X: Matrix) -> Swapped:
        sizes, whole = np.square(self.coefficients).mean(axis=0), self.posterior.model.terms
        order = np.argsort(-sizes[1:], kind="stable")[:_MOST_GRID_TERMS] + 1
        order = np.r_[0, order[np.cumsum(sizes[order[::-1]])[::-1] > _NEGLIGIBLE_VARIANCE]]
        # Single precision is finer than the sampling error, and twice as fast.
        terms, coefficients = Terms(whole.bases, whole.degrees[order]), self.coefficients[:, order].astype(np.float32)
        factors = {i: terms.bases[i].at(X[:, i])[: terms.degrees[:, i].max()].astype(np.float32) for i in terms.holders}
        products = np.ones((len(terms), len(X)), np.float32)
        for i, rows in terms.holders.items():
            factors[i] += np.float32(1e-20)
            products[rows] *= factors[i][terms.degrees[rows, i] - 1]
        values = np.asarray(coefficients @ products, float)

        def swapped(inputs: tuple[int, ...]) -> Matrix:
            rows = np.flatnonzero(terms.degrees[:, list(inputs)].any(axis=1))
            moved = products[rows]
            before = coefficients[:, rows] @ moved
            for i in terms.holders.keys() & inputs:
                moved *= np.vstack([np.ones_like(factors[i][0]), swap(factors[i]) / factors[i]])[terms.degrees[rows, i]]
            return np.asarray(values + (coefficients[:, rows] @ moved - before))

        return swapped

    def shortened(self, slack: float) -> "Expansions":
        return Expansions(self.posterior, self.posterior.leading_coefficients(slack)[None])

    def analysis(self, X: Matrix) -> VarianceAnalysis:
        return self

    def components_at(self, components: Sequence[VarianceComponent], X: Matrix) -> Matrix:
        """The first function's ANOVA terms in each component (components, points)."""
        terms = self.posterior.model.terms
        return np.asarray((terms.within(components) * self.coefficients[0]) @ terms.at(X))

    @property
    def moments(self) -> Matrix:
        variances = np.square(self.coefficients[:, 1:]).sum(axis=1)
        return np.column_stack([self.coefficients[:, 0], np.maximum(variances, 1e-100)])

    def indices(self, components: Sequence[VarianceComponent]) -> Matrix:
        """Pronzato (2019, eq. 5.2)."""
        return np.asarray(self.coefficients**2 @ self.posterior.model.terms.within(components).T / self.moments[:, 1:])


@dataclass(frozen=True)
class ExpansionPosterior(MemberPosterior):
    linear: LinearPosterior
    has_closed_form: ClassVar[bool] = True

    @property
    def left_out(self) -> Vector:
        return self.linear.solver.left_out

    @property
    def left_out_variances(self) -> Vector:
        return self.linear.solver.left_out_variances

    @property
    def noise(self) -> float:
        return self.linear.moments().noise

    def updated(self, X: Matrix, y: Vector) -> "ExpansionPosterior":
        return ExpansionPosterior(self.linear.updated(X, y))

    def paths(self, count: int, rng: np.random.Generator, inflation: float) -> Expansions:
        deviations = self.linear.solver.draw_deviations(count, rng).T if count else np.empty((0, 0))
        return Expansions.of(self.linear, deviations, rng, inflation)

    def variance_at(self, X: Matrix, inflation: float) -> Vector:
        return np.asarray(inflation * self.linear.mean_and_variance(X)[1])

    def formula(self, X: Symbolic, inflation: float, slack: float) -> tuple[Symbolic, Symbolic]:
        mean, psi, unmodelled = self.linear.formula_parts(X, slack)
        return mean, inflation * (self.linear.solver.variance_of(psi) + unmodelled)

    def look_ahead(self, targets: Targets, candidates: Matrix, pending: Matrix, inflation: float) -> LookAhead:
        return self.linear.look_aheads(targets.components, candidates, pending)[0]
