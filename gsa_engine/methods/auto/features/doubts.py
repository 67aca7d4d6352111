"""What is in doubt about stored features, as the terms and the noise of a linear model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.methods.auto.features.forms import FORMS, Frame, gate, gate_height


@dataclass(frozen=True)
class Doubts:
    features: list[Json]
    frame: Frame
    runs: Matrix  # X

    def at(self, X: Matrix) -> tuple[Matrix, Vector]:
        """The change when a parameter moves by its own size (parameters, points), and the variance of a result."""
        if not self.features:
            return np.empty((0, len(X))), np.zeros(len(X))
        phi, lines = self.frame.at(X), self.frame.lines
        rows, noise, size = [], np.zeros(len(X)), len(phi)
        for one in self.features:
            form, theta = FORMS[one["form"]], np.array(one["theta"])
            if one["form"] == "step":  # a run tells only its side of the edge, as in a logistic regression
                theta, form = self._softened(theta, size), gate
                on = expit(theta[:size] @ phi + theta[size])
                noise += on * (1 - on) * gate_height(theta, phi, lines) ** 2
            sizes = np.maximum(np.abs(theta), 0.1 * np.sqrt(np.mean(theta**2)))
            rows.append(form(theta, phi, lines)[1]() * sizes[:, None])
        return np.vstack(rows), noise

    @cached_property
    def _phi_at_runs(self) -> Matrix:
        return self.frame.at(self.runs)

    def _softened(self, theta: Vector, size: int) -> Vector:
        """A step as a gate whose slope reaches as many runs as it takes to place a plane."""
        distances = np.sort(np.abs(theta[:size] @ self._phi_at_runs + theta[size]))
        width = max(distances[min(self.frame.lines, len(distances) - 1)] / 1.5, 1e-12)
        return np.asarray(np.r_[theta[: size + 1] / width, theta[size + 1 :]])
