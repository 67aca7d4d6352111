"""The posterior mode of the warped Gaussian process's hyperparameters, the transform's among them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.neighbours import Neighbours
from gsa_engine.methods.auto.optimiser import descend
from gsa_engine.methods.auto.sampling import rounded
from gsa_engine.methods.auto.warped.censoring import Sites, inverse, uncensored_gradients
from gsa_engine.methods.auto.warped.kernel import NUGGET, SHARED, WarpBasis, WarpedKernel
from gsa_engine.methods.auto.warped.transform import PARAMETERS, BoxCox, differences, with_differences
from gsa_engine.methods.auto.warped.tuning import TUNING
from gsa_engine.observations import Observations

_SWEEPS = 4  # of expectation propagation, between descents


@dataclass(frozen=True)
class WarpedObjective:
    """The negative log posterior of the hyperparameters, with the sites of expectation propagation held fixed.

    The kernel's hyperparameters are followed by those of the neighbours.
    """

    basis: WarpBasis
    p: Matrix  # the basis at the runs and their neighbours (3, rows, points); kernel.py has the notation
    y: Vector
    stochastic: bool
    sites: Sites
    neighbours: Neighbours

    @staticmethod
    def of(data: Observations) -> "WarpedObjective":
        basis, side = WarpBasis(data.marginals), BoxCox(data.y, np.zeros((1, PARAMETERS)), data.stochastic).side
        neighbours = Neighbours.of(uncensored_gradients(data, side))
        sites = Sites.start(np.pad(side, (0, len(neighbours))))
        return WarpedObjective(basis, rounded(basis.at(neighbours.X)), data.y, data.stochastic, sites, neighbours)

    def cost(self, hyper: Vector) -> tuple[float, Vector]:
        """The objective's value and gradient at `hyper`."""
        neighbours, errors = self.neighbours, self.neighbours.errors(hyper)
        kernel = WarpedKernel(self.basis, hyper[: self.basis.size])
        transform = BoxCox(self.y, with_differences(hyper[:PARAMETERS]), self.stochastic)
        runs, transformed = kernel.embed(self.p), neighbours.values(transform.z, transform.by_y)
        z, parts = transformed[0] + self.sites.offsets, kernel.stationary(runs.u, runs.u, slope=True)
        jacobians = transform.log_jacobian(neighbours.counts - self.sites.side[: len(self.y)] ** 2)
        covariance = neighbours.add_errors(parts[0] + runs.t.T @ runs.t, kernel.nugget, errors)
        precision, half_log_determinant = inverse(covariance, kernel.nugget + self.sites.variances)
        alpha = precision @ z
        by_covariance = blas.dger(-1.0, alpha, alpha, a=precision.T, overwrite_a=1).T
        by_nugget, by_errors = neighbours.gradient(by_covariance, errors)
        gradient = np.concatenate([kernel.gradient(runs, parts, by_covariance, by_nugget), by_errors]) + hyper
        gradient[:PARAMETERS] += differences(transformed @ alpha - jacobians)
        value = (z @ alpha + hyper @ hyper) / 2 + half_log_determinant - jacobians[0] + self.sites.cost
        return float(value), gradient

    def propagated(self, hyper: Vector) -> "WarpedObjective":
        """The objective with the censored runs' sites updated for these hyperparameters."""
        if not self.sites.side.any():
            return self
        kernel = WarpedKernel(self.basis, hyper[: self.basis.size])
        transform = BoxCox(self.y, hyper[None, :PARAMETERS], self.stochastic)
        runs, z = kernel.embed(self.p), self.neighbours.values(transform.z, transform.by_y)[0]
        covariance = kernel.stationary(runs.u, runs.u)[0] + runs.t.T @ runs.t
        self.neighbours.add_errors(covariance, kernel.nugget, self.neighbours.errors(hyper))
        return replace(self, sites=self.sites.propagated(covariance, kernel.nugget, z, _SWEEPS))

    def start(self) -> Vector:
        """The start: A's first row lies along the least-squares plane. Its second is random, since 0 is a saddle."""
        lines, rows = self.p[0, :, : len(self.y)], len(self.basis.owners)
        slope = np.linalg.solve(lines @ lines.T + np.eye(rows), lines @ self.y)
        start = np.zeros(self.basis.size)
        start[-2 * rows : -rows] = TUNING.start_slope * slope / max(float(np.linalg.norm(slope)), 1e-100)
        start[-rows:] = TUNING.start_spread * np.random.default_rng(0).standard_normal(rows)
        start[NUGGET] = TUNING.start_nugget
        return np.asarray(np.r_[start, self.neighbours.start()])

    def fit(self, needed: float = np.inf) -> tuple[Vector, float]:
        """The mode and its cost, by descents in turn with the sites' updates. More starts gained nothing."""
        hyper = self.start()
        steps, objective = np.r_[np.ones(self.basis.size), self.neighbours.steps()], self.propagated(hyper)
        steps[: SHARED + len(self.basis.marginals)] = TUNING.shared_step
        rounds = TUNING.censored_descents if self.sites.side.any() else 1
        iterations = TUNING.iterations // rounds
        for _ in range(rounds):
            hyper, _ = descend(
                objective.cost,
                hyper,
                steps,
                iterations,
                progress=TUNING.least_progress,
                needed=needed if rounds == 1 else np.inf,
            )
            objective = objective.propagated(hyper)
        return hyper, objective.cost(hyper)[0]
