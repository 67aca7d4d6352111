"""The initial design that is A-optimal for the indices under the KL-BLM's prior (Pronzato 2019, appendix A).

Notation:

    ψ, s²   the model's terms at a point, and the variance of a result about them
    Λ₀      the coefficients' prior variances
    M       the information matrix: Λ₀⁻¹ plus the sum of ψψᵀ/s² over the runs
    C       the weight of each coefficient's variance in the indices' summed variance
    ϖ       the number of runs that an approximate design (a measure on the candidates) spreads out
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.sequences import Points, sobol_points, sobol_sequence
from gsa_engine.inputs import Space
from gsa_engine.linear import LinearModel
from gsa_engine.methods.kl_blm import KlBlm
from gsa_engine.posterior import Closed, Total, VarianceComponent
from gsa_engine.spec import Study

_CANDIDATES = 1024  # as in the paper's examples
_MOST_VALUES = 400_000  # candidates × terms
_MOST_POINTS = 256  # beyond these, a Sobol' sequence goes on
_MOST_MEASURED_TERMS = 80  # with more terms, points are added one by one, with no measure to start from
_PAPERS_THETA = 2.0  # the inverse correlation length before any run can set it
_MOST_NEWTON_STEPS = 200
_CONSTANT_PRECISION = 1e-3  # a nearly flat prior on the mean


@dataclass(frozen=True)
class DesignProblem:
    """To minimise trace(C M⁻¹) over designs among the candidates (eq. A.5)."""

    features: Matrix  # ψ/s (candidates, terms)
    precision: Vector  # Λ₀⁻¹
    importance: Vector  # the diagonal of C (eq. A.2)

    @staticmethod
    def of(model: LinearModel, components: Sequence[VarianceComponent], candidates: Matrix) -> "DesignProblem":
        """The problem of estimating these components' indices from runs among `candidates` (points, inputs)."""
        features, noise = model.at(candidates)
        within, prior = model.terms.within(components)[:, 1:], model.prior[1:]
        indices = within @ prior / prior.sum()
        importance = prior * ((within - indices[:, None]) ** 2).sum(axis=0)
        importance = importance if importance.max() > 1e-12 else prior  # a lone input's indices are 1 anyway
        scaled = (features / np.sqrt(np.maximum(noise, 1e-6))).T
        return DesignProblem(scaled, np.r_[_CONSTANT_PRECISION, 1 / prior], np.r_[0, importance])

    def covariance(self, points: Vector, runs: Vector | float = 1.0) -> Matrix:
        """M⁻¹, with so many runs at each of these points."""
        rows = self.features[points]
        return np.asarray(np.linalg.inv((rows.T * runs) @ rows + np.diag(self.precision)))

    def cost(self, points: Vector, runs: Vector | float = 1.0) -> float:
        """trace(C M⁻¹), with so many runs at each of these points."""
        return float(self.importance @ np.diag(self.covariance(points, runs)))

    def measure(self, size: float, tolerance: float = 1e-5) -> tuple[Vector, Vector]:
        """The optimal measure's support and weights, for ϖ = `size`, by Newton steps over a growing support."""
        points = np.arange(min(len(self.precision), len(self.features)))
        weights = np.full(len(points), 1 / len(points))
        for _ in range(_MOST_NEWTON_STEPS):
            covariances = self.features @ self.covariance(points, size * weights)
            gains = size * covariances**2 @ self.importance
            if size * (gains.max() - weights @ gains[points]) < tolerance:  # the directional derivative F
                break
            grown = np.union1d(points, np.argsort(-gains)[: len(self.precision)])
            start = np.zeros(len(grown))
            start[np.searchsorted(grown, points)] = weights
            near = covariances[grown]
            curvature = 2 * size**2 * (near @ self.features[grown].T) * ((near * self.importance) @ near.T)
            step, cost = (
                _on_simplex(curvature, gains[grown] + curvature @ start) - start,
                self.cost(grown, size * start),
            )
            while np.abs(step).max() > 1e-12 and self.cost(grown, size * (start + step)) >= cost:
                step /= 2
            if np.abs(step).max() <= 1e-12:
                break
            kept = start + step > 1e-12
            points, weights = grown[kept], (start + step)[kept]
        return points, weights

    def merged(self, points: Vector, weights: Vector, size: float) -> tuple[Vector, Vector]:
        """The measure with its lightest point's weight moved to where it helps most (algorithm 1, lines 3 and 4)."""
        order = np.argsort(-weights)
        gains = (self.features[points[order[:-1]]] @ self.covariance(points, size * weights)) ** 2 @ self.importance
        moved = weights[order[:-1]]
        moved[gains.argmax()] += weights[order[-1]]
        return points[order[:-1]], moved

    def exact(self, size: int) -> Vector:
        """A design of this size: the measure cut down or filled up (eq. A.3), then improved by exchanges."""
        points = np.empty(0, int)
        if len(self.precision) <= _MOST_MEASURED_TERMS:
            points, weights = self.measure(size, 1e-2 * self.importance.sum())
            while len(points) > size:
                points, weights = self.merged(points, weights, size)
        design = points.tolist()
        covariances = self.features @ self.covariance(points) if design else self.features / self.precision

        def change(point: int, sign: int) -> None:
            shared = covariances @ self.features[point]
            covariances[:] -= np.outer(sign * shared / (1 + sign * shared[point]), covariances[point])

        for _ in range(2 * size - len(design)):
            gains = covariances**2 @ self.importance / (1 + np.einsum("ij,ij->i", covariances, self.features))
            gains[design] = -np.inf
            design.append(int(gains.argmax()))
            change(design[-1], 1)
            if len(design) > size:
                slack = 1 - np.einsum("ij,ij->i", covariances[design], self.features[design])
                worst = int(np.argmin(covariances[design] ** 2 @ self.importance / np.maximum(slack, 1e-12)))
                change(design.pop(worst), -1)
                if worst == size:
                    break
        return np.array(design)


def _on_simplex(curvature: Matrix, linear: Vector) -> Vector:
    """The weights, summing to 1, that minimise ½ wᵀ curvature w − pullᵀw."""
    size = np.trace(curvature) / len(linear)
    root = linalg.cholesky(curvature / size + 1e-9 * np.eye(len(linear)))
    target = linalg.solve_triangular(root, linear / size, trans="T")
    weights = optimize.nnls(np.vstack([root, np.full(len(linear), 1e4)]), np.r_[target, 1e4], maxiter=30 * len(linear))[
        0
    ]
    return np.asarray(weights / weights.sum())


def optimal_design(study: Study, space: Space, size: int) -> Points:
    """`size` optimal points of the unit cube, then a Sobol' sequence.

    They aim at the first-order and total indices among the study's targets, under its own kernel if it has one.
    """
    method, inputs = study.method if isinstance(study.method, KlBlm) else KlBlm(), len(space.marginals)
    size = min(size, _MOST_POINTS)
    model = method.model(space.marginals, method.theta or _PAPERS_THETA, max(size, 2))
    components: list[VarianceComponent] = [Closed((i,)) for i in range(inputs) if "first" in study.targets]
    components += [Total((i,)) for i in range(inputs) if set(study.targets) != {"first"}]
    count = max(min(_CANDIDATES, _MOST_VALUES // len(model.terms)), 2 * size)
    U = sobol_points(inputs, count, study.seed, 2)
    design = U[DesignProblem.of(model, components, space.distribution.from_unit_cube(U)).exact(size)]
    later = sobol_sequence(inputs, study.seed)

    def points(start: int, count: int) -> Matrix:
        head = design[start : start + count]
        return head if len(head) == count else np.vstack([head, later(max(start - size, 0), count - len(head))])

    return points
