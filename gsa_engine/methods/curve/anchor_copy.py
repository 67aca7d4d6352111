"""A quick copy of what the anchors add to the kernels' prediction, for sampling.

The anchors cost ten times as much to evaluate as the kernels, and add less than the fit's own error. So that addition
is worked out at several times as many points as there are runs, and interpolated by one more kernel.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.methods.curve.kernel import Coordinates, Kernel
from gsa_engine.methods.curve.model import CurvePredictor, Stretch

_POINTS_PER_RUN, _POINTS = 10, (256, 1024)
_MOST_RUNS = 256  # with more, the anchors hold detail that so few points cannot
_AT_A_TIME = 128  # points, so that their covariances stay in the processor's cache
_SPREAD = 1.2  # of the points' normal scores, so that they reach into the tails
_MOST_ERROR = 0.3  # of the error that the fit expects, to which it then adds under a twentieth; mostly half of this
_NEGLIGIBLE = 0.005  # of the standard deviation: the copy may be so far off at a few points where the fit is exact


@dataclass(frozen=True)
class AnchorCopy:
    """Of `CurvePredictor.anchor_gains`."""

    kernel: Kernel
    weights: Matrix  # (the kernel's runs, anchors)

    def gains(self, points: Coordinates) -> Matrix:
        """(points, anchors), in single precision."""
        parts = (points.rows(slice(start, start + _AT_A_TIME)) for start in range(0, points.P.shape[1], _AT_A_TIME))
        return np.hstack([self.weights.T @ self.kernel.prior(self.kernel.runs, part, np.float32) for part in parts]).T

    @staticmethod
    def of(model: CurvePredictor, stretch: Stretch, errors: Matrix, inputs: InputDistribution) -> "AnchorCopy | None":
        """None unless its own left-out errors are small beside the fit's mean squared `errors` along the stretch."""
        if not model.anchors or len(model.Y) > _MOST_RUNS:
            return None
        cube = sobol_points(len(inputs.names), int(np.clip(_POINTS_PER_RUN * len(model.Y), *_POINTS)), 0)
        X = np.vstack([model.X, inputs.from_unit_cube(special.ndtr(_SPREAD * special.ndtri(cube)))])
        kernel, gains = model.kernels[0].rougher(model.coordinates(X)), model.anchor_gains(X)
        missed = np.mean((kernel.left_out(gains) @ stretch.anchor_loadings) ** 2, axis=0)
        harmless = missed < errors + _NEGLIGIBLE**2 * stretch.left_out.var(axis=0)
        if not (harmless.all() and np.mean(missed / (np.maximum(errors, missed) + 1e-300)) < _MOST_ERROR**2):
            return None
        kept = Kernel(kernel.hyper, kernel.runs)  # without its large matrices
        return AnchorCopy(kept, (kernel.precision @ gains).astype(np.float32))
