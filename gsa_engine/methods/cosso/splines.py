"""The cubic smoothing spline's kernel (Touzani and Busby 2013, section 2.2), as modes orthonormal under a marginal."""

from functools import lru_cache

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.bases import Basis, contrasts
from gsa_engine.inputs.marginals import Marginal

_FREQUENCIES = np.pi * np.arange(1, 41)[:, None]  # a mode's variance falls as frequency⁻⁴, so later ones are negligible


@lru_cache(maxsize=1024)
def spline_modes(marginal: Marginal) -> tuple[Basis, Vector]:
    """The modes φ and their variances λ (modes,): the kernel is Σ λ φ(x) φ(x′).

    Under a uniform distribution, that is the paper's sum of Bernoulli polynomials.
    """
    if not marginal.ordered:
        basis = contrasts(marginal)
        return basis, np.full(basis.size, 1 / 12 / basis.size)  # in all, a straight line's variance

    def features(x: Vector) -> Matrix:
        """A line, and a sine series whose second derivative is white noise; straight beyond the span."""
        t = marginal.coordinate(x)
        inside = np.clip(t, 0, 1)
        sines = np.sin(_FREQUENCIES * inside) + _FREQUENCIES * np.cos(_FREQUENCIES * inside) * (t - inside)
        return np.vstack([t, np.sqrt(2) * sines / _FREQUENCIES**2])

    nodes, weights = marginal.quadrature
    means = (features(nodes) @ weights)[:, None]
    directions, sizes, _ = np.linalg.svd((features(nodes) - means) * np.sqrt(weights), full_matrices=False)
    kept = sizes > 1e-6 * sizes[0]
    mixing = (directions[:, kept] / sizes[kept]).T
    return Basis(len(mixing), lambda x: mixing @ (features(x) - means)), sizes[kept] ** 2
