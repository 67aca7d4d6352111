"""What is in doubt about stored features, as the terms and the noise of a linear model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from gsa_engine.arrays import Json, Matrix, Vector
from gsa_engine.methods.auto.features.forms import FORMS, Frame, gate


@dataclass(frozen=True)
class Doubts:
    features: list[Json]
    frame: Frame
    runs: Matrix  # X

    def at(self, X: Matrix) -> tuple[Matrix, Vector]:
        """The change when a parameter moves by its own size (parameters, points), and the variance of a result."""
        rows, noise = [X.T[:0]], np.zeros(len(X))
        for one in self.features:
            phi, lines, theta = self.frame.at(X), self.frame.lines, np.array(one["theta"])
            form, size = FORMS[one["form"]], len(phi)
            if one["form"] == "step":  # a run tells only its side of the edge, as in a logistic regression
                theta, form = self._softened(theta, size), gate
                on = expit(theta[:size] @ phi + theta[size])
                noise += on * (1 - on) * (theta[size + 1 : -1] @ phi[:lines] + theta[-1]) ** 2
            sizes = np.maximum(np.abs(theta), 0.1 * np.sqrt(np.mean(theta**2)))
            rows.append(form(theta, phi, lines)[1]() * sizes[:, None])
        return np.vstack(rows), noise

    def _softened(self, theta: Vector, size: int) -> Vector:
        """A step as a gate whose slope reaches as many runs as it takes to place a plane."""
        distances = np.sort(np.abs(theta[:size] @ self.frame.at(self.runs) + theta[size]))
        width = max(distances[min(self.frame.lines, len(distances) - 1)] / 1.5, 1e-12)
        return np.asarray(np.r_[theta[: size + 1] / width, theta[size + 1 :]])
