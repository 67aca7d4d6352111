"""The uncertainty of fitted features, as further terms and noise of a linear model."""

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.features.forms import FORMS, StoredFeature, gate, gate_height


def linearised(features: list[StoredFeature], phi: Matrix, at_runs: Matrix, lines: int) -> tuple[Matrix, Vector]:
    """The change when a parameter moves by its own size (parameters, points), and the variance of a result."""
    rows, noise, size = [], np.zeros(phi.shape[1]), len(phi)
    for one in features:
        form, theta = FORMS[one.form], np.array(one.theta)
        if one.form == "step":  # a run tells only its side of the edge, as in a logistic regression
            theta, form = _softened(theta, at_runs, lines), gate
            on = expit(theta[:size] @ phi + theta[size])
            noise += on * (1 - on) * gate_height(theta, phi, lines) ** 2
        sizes = np.maximum(np.abs(theta), 0.1 * np.sqrt(np.mean(theta**2)))
        rows.append(form(theta, phi, lines)[1]() * sizes[:, None])
    return np.vstack(rows), noise


def _softened(theta: Vector, at_runs: Matrix, lines: int) -> Vector:
    """A step as a gate whose slope reaches as many runs as it takes to place a plane."""
    size = len(at_runs)
    distances = np.sort(np.abs(theta[:size] @ at_runs + theta[size]))
    width = max(distances[min(lines, len(distances) - 1)] / 1.5, 1e-12)
    return np.asarray(np.r_[theta[: size + 1] / width, theta[size + 1 :]])
