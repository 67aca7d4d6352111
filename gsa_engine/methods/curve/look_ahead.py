"""What a run at each candidate would teach about a curve's aggregated indices.

The model's error is taken as separable: a(x) Σⱼ gⱼ(x) eⱼ(t). The gⱼ are independent, with a kernel's posterior
covariance; the eⱼ are the principal components of the leave-one-out errors; and a is the link's slope at x, so that
runs go where an error costs the most in the curve's own unit. One run reveals every gⱼ, so each index counts as one
target for each of the leading j.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.sparse.linalg import LinearOperator

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.integration.integrand import Integrand
from gsa_engine.integration.pick_freeze import PickFreeze
from gsa_engine.methods.curve.kernel import Coordinates, Kernel
from gsa_engine.methods.curve.posterior import CurveSurrogate
from gsa_engine.posterior import LookAhead, VarianceComponent

_DIRECTIONS = 3  # of the errors
_KERNELS = 3  # those with the most weight along the curve
_NODES = 512  # over which the design integrates


@dataclass(frozen=True)
class CurveDesign:
    surrogate: CurveSurrogate
    distribution: InputDistribution
    components: Sequence[VarianceComponent]

    def look_aheads(self, candidates: Matrix, pending: Matrix) -> list[LookAhead]:
        """Their weights sum to 1, like those of an output that is one number."""
        predictor, (nodes, influence, costs) = self.surrogate.predictor, self._at_nodes
        weights = self.surrogate.skeleton.stretch.shares @ np.mean(self._residuals**2, axis=0) + 1e-300
        leading = np.argsort(-weights, kind="stable")[:_KERNELS]
        points = [predictor.coordinates(X) for X in (nodes, candidates, pending)]
        return [
            _look_ahead(predictor.kernels[k], influence, costs, points, weights[k] / weights[leading].sum())
            for k in leading
        ]

    @cached_property
    def _residuals(self) -> Matrix:
        predictor, skeleton = self.surrogate.predictor, self.surrogate.skeleton
        return np.asarray(
            np.nan_to_num(predictor.Y[:, skeleton.points] - predictor.link.decode(skeleton.stretch.left_out))
        )

    @cached_property
    def _at_nodes(self) -> tuple[Matrix, Matrix, Vector]:
        """The nodes, the indices' derivative in each gⱼ there (nodes, targets), and a."""
        surrogate, gram, residuals = self.surrogate, self.surrogate.skeleton.gram, self._residuals
        integrand = Integrand(functions=surrogate.draws(0, anchors=False), distribution=self.distribution, metric=gram)
        sampler = PickFreeze.of(integrand, points := integrand.pick_freeze_points(0, _NODES))
        indices, deviations = sampler.indices(self.components)[0], sampler.deviations
        directions = np.linalg.eigh(residuals @ gram @ residuals.T)[1][:, ::-1][:, :_DIRECTIONS].T @ residuals
        gradients = 2 * (sampler.projections(self.components) - indices[:, None, None] * deviations) / len(deviations)
        influence = np.hstack(gradients @ (gram @ directions.T)) / np.sqrt(len(residuals)) / sampler.moments[0, 1]
        slopes = surrogate.predictor.link.slope(sampler.mean[0] + deviations)
        costs = np.sqrt(slopes**2 @ np.abs(gram.sum(axis=1))) + 1e-300
        return points.X, influence, costs / np.sqrt(np.mean(costs**2))


def _look_ahead(
    kernel: Kernel, influence: Matrix, costs: Vector, points: list[Coordinates], weight: float
) -> LookAhead:
    """`influence` (nodes, targets) and `costs` (nodes,) are at the first of `points`: nodes, candidates, pending."""
    nodes, candidates, pending = points
    unit = kernel.left_out_variance
    kernel = Kernel(kernel.hyper, Coordinates(np.hstack([kernel.runs.P, pending.P]), pending.owner)).sound()
    at_nodes, at_candidates = kernel.whitened(nodes), kernel.whitened(candidates)
    cross = kernel.prior(candidates, nodes, kernel.dtype_of_errors) - at_candidates.T @ at_nodes
    cross *= costs / unit
    variance, count = kernel.variance(candidates) / unit, at_candidates.shape[1]

    def among(weights: Vector) -> Vector:
        """The candidates' covariance times the weights, which are 0 but at the few that have been chosen."""
        rows = np.flatnonzero(weights)
        columns = (kernel.prior(candidates, candidates.rows(rows)) - at_candidates.T @ at_candidates[:, rows]) / unit
        columns[rows, np.arange(len(rows))] = variance[rows]
        return np.asarray(columns @ weights[rows])

    weighted = influence * costs[:, None]
    explained = at_nodes @ weighted
    covariance = (weighted.T @ kernel.prior(nodes, nodes) @ weighted - explained.T @ explained) / unit
    return LookAhead(
        covariance=covariance,
        index_covariance=cross @ influence,
        variance=variance,
        imse_reduction=np.einsum("ij,ij->i", cross, cross) / len(costs),
        features=cast(Matrix, LinearOperator((count, count), among, dtype=float)),
        coefficient_covariance=np.eye(count),
        cross_covariance=cross / np.sqrt(len(costs)),
        weight=weight,
    )
