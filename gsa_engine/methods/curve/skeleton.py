"""A few points of a long curve from which the others follow linearly, so that sampling needs only those."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.methods.curve.learning import spread_by
from gsa_engine.methods.curve.model import CurvePredictor, Stretch

_MOST_POINTS = 128  # of the skeleton; a curve with no more is its own
_CANDIDATES = 1024
_NEGLIGIBLE = 1e-4  # of the first point's size: what the points so far leave unexplained
_PROBES = 512  # predicted curves, from which the points are chosen and the loadings regressed


@dataclass(frozen=True)
class Skeleton:
    """The curve is about `offset + (its values at the skeleton) @ loadings`."""

    stretch: Stretch  # the model at those points
    points: Vector
    offset: Vector  # (points of the curve,)
    loadings: Matrix  # (points of the skeleton, points of the curve)
    dropped: Vector  # the variance that this loses (points of the curve,)

    @cached_property
    def gram(self) -> Matrix:
        """The inner product along the axis, in the skeleton's coordinates."""
        return np.asarray(self.loadings @ self.loadings.T)

    @staticmethod
    def of(model: CurvePredictor, inputs: InputDistribution) -> "Skeleton":
        count = model.Y.shape[1]
        if count <= _MOST_POINTS:
            return Skeleton(
                model.stretch(slice(None)), np.arange(count), np.zeros(count), np.eye(count), np.zeros(count)
            )
        probes = inputs.from_unit_cube(sobol_points(len(inputs.names), _PROBES, 0))
        features, std = model.features(probes, anchors=False), np.sqrt(model.errors.variance)

        def predicted(stretch: Stretch) -> Matrix:
            """By the kernels alone, whose curves take the same shapes."""
            return model.link.decode_sample(stretch.centre + features @ stretch.kernel_coefficients)

        candidates = spread_by(std, _CANDIDATES)
        curves = predicted(model.stretch(candidates))
        centred = curves - curves.mean(axis=0)
        # Halfway to standardised: the quiet points have indices too, but matter less.
        basis, triangle, pivots = linalg.qr(centred / np.sqrt(std[candidates]), mode="economic", pivoting=True)
        sizes = np.abs(np.diag(triangle))
        rank = int(np.clip(np.count_nonzero(sizes > _NEGLIGIBLE * sizes[0]), 1, _MOST_POINTS))
        points, basis = candidates[pivots[:rank]], basis[:, :rank]
        inverse = np.linalg.pinv(triangle[:rank, :rank]) / np.sqrt(std[points])[:, None]
        mean, loadings, dropped = np.empty(count), np.empty((rank, count)), np.empty(count)
        for part, stretch in model.stretches():
            curves = predicted(stretch)
            mean[part] = curves.mean(axis=0)
            curves -= mean[part]
            scores = basis.T @ curves
            loadings[:, part] = inverse @ scores
            dropped[part] = np.mean((curves - basis @ scores) ** 2, axis=0) / (1 - rank / len(probes)) ** 2
        return Skeleton(model.stretch(points), points, mean - mean[points] @ loadings, loadings, dropped)
