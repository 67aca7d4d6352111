"""FeatureFit features' parameters by Gauss–Newton steps, in the metric of the spectrum that models the rest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.methods.auto.features.forms import FORMS, StoredFeature, Tangents

FIXED = 1e30  # the base variance of a parameter that was fitted elsewhere: it is neither moved nor charged for


@dataclass(frozen=True)
class Feature:
    """A form, its parameters θ, and their zero-mean normal prior."""

    form: str
    theta: Vector
    variances: Vector  # learned
    base_variances: Vector  # the variances before learning; those of one group rise and fall together
    groups: Vector
    sparse: Mask  # parameters whose variance may also leave their group's, so that idle inputs drop out
    cost: float = 0.0  # the negative log evidence of what was fitted elsewhere: a step's edge
    edge_covariance: Matrix | None = None  # the covariance of that edge's parameters

    def stored(self) -> StoredFeature:
        root = []
        if self.edge_covariance is not None:
            spread = np.sqrt(self.edge_covariance.diagonal())  # they span many orders of magnitude
            correlations = self.edge_covariance / np.outer(spread, spread) + 1e-12 * np.eye(len(spread))
            root = (spread[:, None] * np.linalg.cholesky(correlations)).tolist()
        variances = np.where(self.base_variances == FIXED, 0, self.variances)
        return StoredFeature(self.form, self.theta.tolist(), variances.tolist(), root)


@dataclass(frozen=True)
class FeatureFit:
    features: list[Feature]
    cost: float  # the negative log evidence, but for the metric's determinant
    scale: float  # the residual's variance, relative to the metric


def learned_variances(theta: Vector, determined: Vector, base_variances: Vector, level: Vector) -> Vector:
    """MacKay's update of each prior variance, drawn towards its group's level as by half an observation."""
    return np.asarray((theta**2 + 0.5 * level * base_variances) / (determined + 0.5))


def sparsity_cost(relative: Vector) -> float:
    """What it costs to let single variances rise above their group's."""
    return float(np.maximum(np.log(relative), 0).sum() / 2)


@dataclass(frozen=True)
class FeatureProblem:
    """What features are fitted to."""

    phi: Matrix
    lines: int
    y: Vector
    whitener: Matrix

    def values(self, features: list[Feature]) -> Vector:
        return np.asarray(sum((FORMS[one.form](one.theta, self.phi, self.lines)[0] for one in features), 0 * self.y))

    def linearised(self, features: list[Feature]) -> tuple[Vector, Matrix]:
        """The y and the unit-variance terms of the linear model that agrees with the features near their θ."""
        tangents = [FORMS[one.form](one.theta, self.phi, self.lines)[1]() for one in features]
        y = self.y - self.values(features) + sum(one.theta @ rows for one, rows in zip(features, tangents, strict=True))
        return y, np.vstack(
            [rows * np.sqrt(one.variances)[:, None] for one, rows in zip(features, tangents, strict=True)]
        )

    def fit(self, features: list[Feature], iterations: int) -> FeatureFit:
        theta, variances, base_variances, sparse = (
            np.concatenate([getattr(one, field) for one in features])
            for field in ("theta", "variances", "base_variances", "sparse")
        )
        groups = np.unique(
            np.concatenate([one.groups + 100 * k for k, one in enumerate(features)]), return_inverse=True
        )[1]
        ends = np.cumsum([0] + [len(one.theta) for one in features])
        spans = [slice(ends[k], ends[k + 1]) for k in range(len(features))]
        runs, sizes, identity = len(self.y), np.bincount(groups), np.eye(len(theta))

        def evaluate(theta: Vector) -> tuple[Vector, list[Tangents]]:
            components = [
                FORMS[one.form](theta[span], self.phi, self.lines) for one, span in zip(features, spans, strict=True)
            ]
            return self.whitener @ (self.y - sum(values for values, _ in components)), [
                tangents for _, tangents in components
            ]

        def by_group(values: Vector) -> Vector:
            return np.asarray(np.bincount(groups, values)[groups])

        residual, tangents = evaluate(theta)
        scale, damping, cost = max(residual @ residual / runs, 1e-6), 1.0, np.inf
        for iteration in range(iterations):
            spread = np.sqrt(variances)
            slopes = (np.vstack([rows() for rows in tangents]) * (spread / np.sqrt(scale))[:, None]) @ self.whitener.T
            curvature = slopes @ slopes.T
            curvature += identity * (1 + 1e-12 * curvature.diagonal())
            descent = slopes @ residual / np.sqrt(scale) - theta / spread
            descent[base_variances == FIXED] = 0
            misfit = residual @ residual / scale + theta @ (theta / variances)
            for _ in range(5):  # Levenberg–Marquardt
                trial = theta + spread * lapack.dposv(curvature + damping * identity, descent, lower=1)[1]
                tried = evaluate(trial)
                if (reached := tried[0] @ tried[0] / scale + trial @ (trial / variances)) < misfit:
                    theta, (residual, tangents), misfit, damping = trial, tried, reached, damping / 4
                    break
                damping = 6 * max(damping, 0.1)
            factor, failed = lapack.dpotrf(curvature, lower=1)
            if failed:
                raise np.linalg.LinAlgError("the features' curvature is not positive definite")
            unknown = np.square(lapack.dtrtri(factor, lower=1)[0]).sum(axis=0)
            relative = variances / base_variances
            before, cost = cost, (runs * np.log(scale) + misfit) / 2 + np.log(factor.diagonal()).sum()
            cost += sparsity_cost((relative * sizes[groups] / by_group(relative))[sparse])
            scale = max(residual @ residual / max(runs - np.sum(1 - unknown), runs / 10), 1e-6)
            if iteration > 3 and abs(before - cost) < 0.1:
                break
            if iteration:
                level = by_group((theta**2 + unknown * variances) / base_variances) / sizes[groups]
                together = base_variances * (by_group(theta**2 / base_variances) + 0.3) / (by_group(1 - unknown) + 0.3)
                variances = np.where(sparse, learned_variances(theta, 1 - unknown, base_variances, level), together)
                variances = np.clip(variances, 1e-8 * base_variances, 400 * base_variances)
        fitted = [
            replace(one, theta=theta[at], variances=variances[at]) for one, at in zip(features, spans, strict=True)
        ]
        return FeatureFit(fitted, float(cost + sum(one.cost for one in features)), float(scale))
