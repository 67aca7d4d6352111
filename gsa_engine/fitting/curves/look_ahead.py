"""What a run at each candidate would teach about a curve's aggregated indices.

The model's error is taken as separable: a(x) Σⱼ gⱼ(x) eⱼ(t). The gⱼ are independent, with a kernel's posterior
covariance; the eⱼ are the principal components of the leave-one-out errors; and a is the link's slope at x, so that
runs go where an error costs the most in the curve's own unit. One run reveals every gⱼ, so each index counts as one
target for each of the leading j.
"""

from collections.abc import Sequence

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.fitting.curves.indices import SampledCurve
from gsa_engine.fitting.curves.kernel import Coordinates, Kernel
from gsa_engine.posterior import LookAhead, VarianceComponent

_DIRECTIONS = 3  # of the errors
_KERNELS = 3  # those with the most weight along the curve


def curve_look_aheads(
    posterior: SampledCurve, components: Sequence[VarianceComponent], candidates: Matrix, pending: Matrix
) -> list[LookAhead]:
    """Their weights sum to 1, like those of an output that is one number."""
    sample, skeleton = posterior.sample, posterior.sample.skeleton
    model, gram = sample.model, posterior.gram
    residuals = np.nan_to_num(model.Y[:, skeleton.points] - model.link.decode(skeleton.stretch.left_out))
    directions = np.linalg.eigh(residuals @ gram @ residuals.T)[1][:, ::-1][:, :_DIRECTIONS].T @ residuals
    directions /= np.sqrt(len(residuals)) * posterior.variance.sum()
    costs = np.sqrt(model.link.slope(sample.mean + sample.at_nodes) ** 2 @ np.abs(gram.sum(axis=1))) + 1e-300
    costs /= np.sqrt(np.mean(costs**2))
    indices, projection = posterior.aggregated(components).estimate, gram @ directions.T
    influence = np.hstack([sample.influence(one, s) @ projection for one, s in zip(components, indices, strict=True)])
    weights = skeleton.stretch.shares @ np.mean(residuals**2, axis=0) + 1e-300
    leading = np.argsort(-weights, kind="stable")[:_KERNELS]
    points = [sample.nodes, candidates, pending]
    return [
        _look_ahead(posterior, model.kernels[k], influence, costs, points, weights[k] / weights[leading].sum())
        for k in leading
    ]


def _look_ahead(
    posterior: SampledCurve, kernel: Kernel, influence: Matrix, costs: Vector, points: list[Matrix], weight: float
) -> LookAhead:
    """`influence` (nodes, targets) and `costs` (nodes,) are at the first of `points`: nodes, candidates, pending."""
    nodes, candidates, pending = map(posterior.sample.model.coordinates, points)
    unit = np.mean(1 / np.diag(kernel.precision))  # the variance that the left-out errors stand for
    kernel = Kernel(kernel.hyper, Coordinates(np.hstack([kernel.runs.P, pending.P]), pending.owner)).sound()
    at_nodes, at_candidates = kernel.whitened(nodes), kernel.whitened(candidates)
    cross = (kernel.prior(candidates, nodes) - at_candidates.T @ at_nodes) * (costs / unit)
    among = (kernel.prior(candidates, candidates) - at_candidates.T @ at_candidates) / unit
    among[np.diag_indices_from(among)] = np.maximum(np.diag(among), 0) + kernel.nugget / unit
    weighted = influence * costs[:, None]
    explained = at_nodes @ weighted
    covariance = (weighted.T @ kernel.prior(nodes, nodes) @ weighted - explained.T @ explained) / unit
    return LookAhead(
        covariance=covariance,
        index_covariance=cross @ influence,
        variance=np.diag(among).copy(),
        imse_reduction=np.mean(cross**2, axis=1),
        features=among,
        coefficient_covariance=np.eye(len(among)),
        cross_covariance=cross / np.sqrt(len(costs)),
        weight=weight,
    )
