"""A spectrum of a power of the shifted output, which makes products and power laws nearly additive."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas import Symbolic
from gsa_engine.linear import LinearPosterior, linear_look_ahead
from gsa_engine.linear.derivatives import all_rows
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.methods.auto.members.linear import ExpansionPosterior
from gsa_engine.methods.auto.members.posterior import MemberPosterior, Paths, Targets
from gsa_engine.methods.auto.members.spectral import WithSpectrum
from gsa_engine.methods.auto.neighbours import Neighbours
from gsa_engine.methods.auto.optimiser import descend
from gsa_engine.methods.auto.sampling import Swapped, swap
from gsa_engine.methods.auto.warped.kernel import WarpBasis
from gsa_engine.methods.auto.warped.transform import BoxCox, differences, with_differences
from gsa_engine.methods.auto.warped.tuning import TUNING
from gsa_engine.observations import Observations
from gsa_engine.posterior import LookAhead

# From two standard normals to `BoxCox.hyper`: a power of 0 ± 0.7, its own prior on the shift, and a far upper end.
_CENTRE, _SPREAD = np.array([-5 / 3, 0, 4]), np.array([[7 / 3, 0, 0], [0, 1, 0]])
_STEP, _ITERATIONS = 0.4, 45  # of the descent; heuristics


@dataclass(frozen=True, kw_only=True)
class TransformedMember(WithSpectrum):
    description: ClassVar[str] = "a Gaussian process with a learned spectrum, for a Box–Cox transform of the output"
    takes_gradients: ClassVar[bool] = True

    name: Literal["transformed"] = "transformed"
    transform: list[float]  # `BoxCox.hyper`

    @classmethod
    def learn(cls, context: LearningContext, needed: float = -np.inf) -> Self | None:
        active = context.active
        objective, y, neighbours = active.objective, active.data.y, Neighbours.of(active.data)
        # A value that many runs share can be stretched into any evidence.
        if active.data.stochastic or BoxCox(y, _CENTRE[None], False).side.any():
            return None

        def cost(both: Vector) -> tuple[float, Vector]:
            hyper, own = both[:-2], both[-2:]
            transforms, kernel = BoxCox(y, with_differences(_CENTRE + own @ _SPREAD), False), objective.kernel(hyper)
            z, jacobians = neighbours.values(transforms.z, transforms.by_y), transforms.log_jacobian(neighbours.counts)
            value, gradient = replace(objective, y=z[0]).cost(hyper, kernel)
            by_own = _SPREAD @ differences(z @ kernel.weights(z[0]) - jacobians)
            return float(value - jacobians[0] + own @ own / 2), np.concatenate([gradient, by_own + own])

        start, steps = np.r_[active.start, 0, 0], np.r_[objective.steps(), _STEP, _STEP]
        both, value = descend(cost, start, steps, _ITERATIONS, needed=active.cost_of(needed))
        return cls(
            columns=active.columns,
            log_evidence=active.log_evidence(value),
            transform=(_CENTRE + both[-2:] @ _SPREAD).tolist(),
            **cls.fitted(context, objective, both[:-2]),
        )

    def condition(self, data: Observations) -> MemberPosterior:
        return TransformedPosterior(
            LinearPosterior.of(self.model(data.marginals), data), data, np.array([self.transform])
        )


@dataclass(frozen=True)
class TransformedPosterior(MemberPosterior):
    """A linear model of the transformed results z, read back as y.

    `untransformed` is that model conditioned on y itself. It is kept for its features and factorisation, which can be
    updated run by run, while a new result may change every z.
    """

    untransformed: LinearPosterior
    data: Observations
    hyper: Matrix

    @cached_property
    def _transform(self) -> BoxCox:
        return BoxCox(self.data.y, self.hyper, False)

    def _at_rows(self, transforms: BoxCox) -> Matrix:
        """z at the runs, then its slopes (transforms, rows)."""
        derivatives = self.untransformed.model.derivatives_in(self.data)
        return np.hstack([transforms.z, derivatives.slope * transforms.by_y[:, derivatives.run]])

    @cached_property
    def _latent(self) -> ExpansionPosterior:
        solver = self.untransformed.solver.with_results(self._at_rows(self._transform)[0])
        return ExpansionPosterior(replace(self.untransformed, solver=solver))

    @cached_property
    def _basis(self) -> WarpBasis:
        return WarpBasis(self.data.marginals)

    def _slope(self, z: Vector) -> Vector:
        """dy/dz."""
        above, below = self._transform.inverse(np.array([z + 0.05, z - 0.05]))
        return np.asarray((above - below) / 0.1)

    @property
    def _predicted(self) -> Vector:
        """Each run's z, from the others."""
        return np.asarray(self._transform.z[0] - self._latent.left_out)

    @property
    def left_out(self) -> Vector:
        return np.asarray(self.data.y - self._transform.inverse(self._predicted)[0])

    @property
    def left_out_variances(self) -> Vector:
        return np.asarray(self._latent.left_out_variances * self._slope(self._predicted) ** 2)

    @property
    def noise(self) -> float:
        return float(self._latent.noise * np.mean(self._slope(self._predicted) ** 2))

    def updated(self, X: Matrix, y: Vector) -> "TransformedPosterior":
        """Every z is worked out anew, since a result can move the transform's origin."""
        old = self.data
        positions = np.r_[old.positions, np.full(len(y), -1)]
        data = replace(old, X=np.vstack([old.X, X]), y=np.r_[old.y, y], positions=positions)
        return replace(self, untransformed=self.untransformed.updated(X, y), data=data)

    def paths(self, count: int, rng: np.random.Generator, inflation: float) -> Paths:
        """Each draw has a transform of its own, and its latent function passes through the runs under that one."""
        rows, latent, transforms = len(self._basis.owners), self._latent.paths(count, rng, inflation), self._transform
        if count:
            transforms = self._drawn_transforms(count, rng, inflation)
            shifts = self._coefficients(self._at_rows(transforms) - self._at_rows(self._transform))
            latent = replace(latent, coefficients=latent.coefficients + shifts)
        stretches = np.vstack([np.zeros(rows), rng.standard_normal((count, rows))]) / np.sqrt(rows)
        return _TransformedPaths(latent, transforms, self._basis, TUNING.excess_spread * stretches)

    def _coefficients(self, z: Matrix) -> Matrix:
        """The posterior mean of the coefficients (any, terms), if the transformed results were z (any, rows)."""
        solver = all_rows(self._latent.linear.solver)
        return solver.times(solver.features @ (z / solver.noise).T).T

    def _drawn_transforms(self, count: int, rng: np.random.Generator, inflation: float) -> BoxCox:
        """The fitted transform, then draws of its power and shift by Laplace's approximation."""
        solver = all_rows(self._latent.linear.solver)
        slopes = _SPREAD @ differences(self._at_rows(replace(self._transform, hyper=with_differences(self.hyper[0]))))
        unexplained = slopes - self._coefficients(slopes) @ solver.features
        information = (unexplained / solver.noise) @ slopes.T / max(inflation * solver.scale, 1e-30)
        precisions, directions = np.linalg.eigh(information)
        moves = rng.standard_normal((count, 2)) / np.sqrt(1 + np.abs(precisions)) @ directions.T
        return replace(self._transform, hyper=self.hyper + np.vstack([np.zeros(2), moves]) @ _SPREAD)

    def _moments(self, mean: Symbolic, variance: Symbolic, lines: Symbolic) -> tuple[Symbolic, Symbolic]:
        """y and its squared error from those of z, by a Gauss–Hermite rule. `lines` are the inputs' p₁."""
        step = np.sqrt(3 * variance)
        below, centre, above = (self._transform.inverse(z) for z in (mean - step, mean, mean + step))
        extrapolation = (
            (TUNING.excess_spread * self._transform.excess(centre)) ** 2 * (lines**2).sum(axis=0) / len(lines)
        )
        return centre, ((below - centre) ** 2 + (above - centre) ** 2) / 6 + extrapolation

    def variance_at(self, X: Matrix, inflation: float) -> Vector:
        mean, variance = self._latent.linear.mean_at(X), self._latent.variance_at(X, inflation)
        return np.ravel(self._moments(mean, variance, self._basis.at(X)[0])[1])

    def formula(self, X: Symbolic, inflation: float, slack: float) -> tuple[Symbolic, Symbolic]:
        # The variance depends on the latent mean, of which it takes every term, as `variance_at` does.
        variance = self._moments(*self._latent.formula(X, inflation, 0), self._basis.formula(X)[0])[1]
        return self._transform.inverse(self._latent.linear.formula_parts(X, slack)[0]), variance

    def look_ahead(self, targets: Targets, candidates: Matrix, pending: Matrix, inflation: float) -> LookAhead:
        model, solver = self.untransformed.model, self._latent.linear.solver
        terms, nodes = model.terms.at(targets.nodes), len(targets.nodes)
        surface = terms * self._slope(solver.coefficients @ terms)
        gradient = surface @ targets.influence().T / nodes
        return linear_look_ahead(solver, model.at, gradient, candidates, pending, surface / np.sqrt(nodes))


@dataclass(frozen=True)
class _TransformedPaths(Paths):
    latent: Paths
    transform: BoxCox
    basis: WarpBasis
    stretches: Matrix  # of what lies above the greatest result, as in the warped member (functions, rows)

    def _output(self, z: Matrix, lines: Matrix) -> Matrix:
        y = self.transform.inverse(z)
        return np.asarray(y + (self.stretches @ lines) * self.transform.excess(y))

    def at(self, X: Matrix) -> Matrix:
        if not self.stretches.any():  # the mean alone
            return self.transform.inverse(self.latent.at(X))
        return self._output(self.latent.at(X), self.basis.at(X)[0])

    def shortened(self, slack: float) -> Paths:
        return replace(self, latent=self.latent.shortened(slack))

    def on_grid(self, X: Matrix) -> Swapped:
        latent = self.latent.on_grid(X)
        if not self.stretches.any():
            return lambda inputs: self.transform.inverse(latent(inputs))
        lines, owners = self.basis.at(X)[0], self.basis.owners[:, None]
        return lambda inputs: self._output(latent(inputs), np.where(np.isin(owners, inputs), swap(lines), lines))
