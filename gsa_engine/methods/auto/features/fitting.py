"""Fitting the features' parameters θ by Gauss–Newton steps, and their prior variances by the evidence.

It is generalised least squares: the residual has covariance scale · K, where K is the spectrum's at the runs.
"""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from scipy.linalg import blas, lapack

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.methods.auto.features.forms import FORMS, StoredFeature, Tangents
from gsa_engine.methods.auto.features.tuning import TUNING

FIXED = 1e30  # the base variance of a parameter that was fitted elsewhere: it is neither moved nor charged for


@dataclass(frozen=True)
class Feature:
    """A form, its parameters θ, and their zero-mean normal prior. Vectors are (parameters,)."""

    form: str
    theta: Vector
    variances: Vector  # learned
    base_variances: Vector  # the variances before learning; those of one group rise and fall together
    groups: Vector  # the number of each parameter's group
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
    cost: float  # the negative log evidence, less half the log determinant of K
    scale: float  # the factor on K that suits the residual


def learned_variances(theta: Vector, determined: Vector, base_variances: Vector, group_factor: Vector) -> Vector:
    """MacKay's update of each prior variance, shrunk towards `group_factor` times its base variance.

    `determined` is 1 − posterior variance / prior variance: how far the runs determine each parameter.
    """
    return np.asarray(
        (theta**2 + TUNING.single_shrinkage * group_factor * base_variances) / (determined + TUNING.single_shrinkage)
    )


def sparsity_cost(relative: Vector) -> float:
    """The log evidence charged for variances above their group's mean; `relative` is each one over that mean."""
    return float(np.maximum(np.log(relative), 0).sum() / 2)


@dataclass(frozen=True)
class FeatureProblem:
    """The nonlinear least-squares problem of fitting features to the runs, beside the spectrum."""

    phi: Matrix  # (rows, runs)
    lines: int
    y: Vector
    whitener: Matrix  # L⁻¹, with L Lᵀ = K (runs, runs)

    def values(self, features: list[Feature]) -> Vector:
        """The features' sum at the runs (runs,)."""
        return np.asarray(
            sum((FORMS[feature.form](feature.theta, self.phi, self.lines)[0] for feature in features), 0 * self.y)
        )

    def linearised(self, features: list[Feature]) -> tuple[Vector, Matrix]:
        """The y and the unit-variance terms of the linear model that agrees with the features near their θ."""
        tangents = [FORMS[feature.form](feature.theta, self.phi, self.lines)[1]() for feature in features]
        y = (
            self.y
            - self.values(features)
            + sum(feature.theta @ rows for feature, rows in zip(features, tangents, strict=True))
        )
        return y, np.vstack(
            [rows * np.sqrt(feature.variances)[:, None] for feature, rows in zip(features, tangents, strict=True)]
        )

    def fit(self, features: list[Feature], iterations: int) -> FeatureFit:
        """All the features fitted together, with Laplace's approximation of the evidence. May raise LinAlgError."""
        theta, variances, base_variances, sparse = (
            np.concatenate([getattr(feature, field) for feature in features])
            for field in ("theta", "variances", "base_variances", "sparse")
        )
        groups = np.unique(
            np.concatenate([feature.groups + 100 * k for k, feature in enumerate(features)]), return_inverse=True
        )[1]
        ends = np.cumsum([0] + [len(feature.theta) for feature in features])
        spans = [slice(ends[k], ends[k + 1]) for k in range(len(features))]
        runs, sizes, identity = len(self.y), np.bincount(groups), np.eye(len(theta))

        def evaluate(theta: Vector) -> tuple[Vector, list[Tangents]]:
            evaluated = [
                FORMS[feature.form](theta[span], self.phi, self.lines)
                for feature, span in zip(features, spans, strict=True)
            ]
            return self.whitener @ (self.y - sum(values for values, _ in evaluated)), [
                tangents for _, tangents in evaluated
            ]

        def by_group(values: Vector) -> Vector:
            return np.asarray(np.bincount(groups, values)[groups])

        residual, tangents = evaluate(theta)
        scale, damping, cost = max(residual @ residual / runs, TUNING.least_scale), 1.0, np.inf
        for iteration in range(iterations):
            spread = np.sqrt(variances)
            slopes = np.concatenate([rows() for rows in tangents]) * (spread / sqrt(scale))[:, None]
            slopes = blas.dtrmm(1.0, self.whitener, slopes.T, lower=1, overwrite_b=1).T
            curvature = slopes @ slopes.T
            curvature.flat[:: len(theta) + 1] += 1 + 1e-12 * curvature.diagonal()
            descent = slopes @ residual / sqrt(scale) - theta / spread
            descent[base_variances == FIXED] = 0
            misfit = residual @ residual / scale + theta @ (theta / variances)
            for _ in range(TUNING.damping_trials):  # Levenberg–Marquardt
                trial = theta + spread * lapack.dposv(curvature + damping * identity, descent, lower=1)[1]
                tried = evaluate(trial)
                if (trial_misfit := tried[0] @ tried[0] / scale + trial @ (trial / variances)) < misfit:
                    theta, (residual, tangents), misfit, damping = (
                        trial,
                        tried,
                        trial_misfit,
                        damping / TUNING.damping_fall,
                    )
                    break
                damping = TUNING.damping_rise * max(damping, TUNING.least_damping)
            factor, failed = lapack.dpotrf(curvature, lower=1)
            if failed:
                raise np.linalg.LinAlgError("the features' curvature is not positive definite")
            undetermined = np.square(lapack.dtrtri(factor, lower=1)[0]).sum(axis=0)
            relative = variances / base_variances
            before, cost = cost, (runs * np.log(scale) + misfit) / 2 + np.log(factor.diagonal()).sum()
            cost += sparsity_cost((relative * sizes[groups] / by_group(relative))[sparse])
            scale = max(
                residual @ residual / max(runs - (1 - undetermined).sum(), runs / TUNING.most_freedom_ratio),
                TUNING.least_scale,
            )
            if iteration > TUNING.warm_up and abs(before - cost) < TUNING.cost_tolerance:
                break
            if iteration:
                group_factor = by_group((theta**2 + undetermined * variances) / base_variances) / sizes[groups]
                together = (
                    base_variances
                    * (by_group(theta**2 / base_variances) + TUNING.group_shrinkage)
                    / (by_group(1 - undetermined) + TUNING.group_shrinkage)
                )
                variances = np.where(
                    sparse, learned_variances(theta, 1 - undetermined, base_variances, group_factor), together
                )
                variances = variances.clip(
                    TUNING.least_variance * base_variances, TUNING.most_variance * base_variances
                )
        fitted = [
            replace(feature, theta=theta[at], variances=variances[at])
            for feature, at in zip(features, spans, strict=True)
        ]
        return FeatureFit(fitted, float(cost + sum(feature.cost for feature in features)), float(scale))
