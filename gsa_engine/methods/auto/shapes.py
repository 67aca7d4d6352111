"""A spectrum in which each input keeps one learned shape, alone and in every interaction, as in a product."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.methods.auto.descent import Evidence, descend, restrained
from gsa_engine.methods.auto.kernel import Kernel, Spectrum

_LOOSE, _SHARED_SPREAD, _OWN_SPREAD = -2.0, 2.5, 1.5  # the logit of the variance that is left outside the shape


def with_shapes(spectrum: Spectrum, loose: Vector) -> Spectrum:
    """The spectrum with a last atom for each input's shape, which takes all but the `loose` share of its variance."""
    taken = spectrum.variances.sum(axis=1) * (1 - loose)
    return replace(spectrum, variances=np.column_stack([spectrum.variances * loose[:, None], taken]))


@dataclass(frozen=True)
class Shaped:
    """Its knobs are the spectrum's, those of the loose shares, and the shapes' coefficients over their prior spread."""

    evidence: Evidence
    spread: Matrix

    def split(self, knobs: Vector) -> tuple[Vector, Vector, Matrix, Matrix]:
        """The spectrum's knobs, the loose shares, the shapes with variance 1, and their length before that."""
        size, inputs = self.evidence.prior.size, len(self.spread)
        raw = knobs[size + 1 + inputs :].reshape(self.spread.shape) * self.spread
        length = np.sqrt(np.einsum("il,ilm,im->i", raw, self.evidence.prior.atoms.gram, raw))[:, None]
        loose = expit(_LOOSE + _SHARED_SPREAD * knobs[size] + _OWN_SPREAD * knobs[size + 1 : size + 1 + inputs])
        return knobs[:size], loose, raw / length, length

    def kernel(self, knobs: Vector, extra: Matrix | None = None) -> Kernel:
        own, loose, shapes, _ = self.split(knobs)
        atoms = np.concatenate([self.evidence.atoms, shapes[:, None] @ self.evidence.atoms], axis=1)
        return Kernel(atoms, with_shapes(self.evidence.prior.spectrum(own), loose), extra)

    def cost(self, knobs: Vector) -> tuple[float, Vector]:
        prior, y, kernel = self.evidence.prior, self.evidence.y, self.kernel(knobs)
        own, loose, shapes, length = self.split(knobs)
        penalty, slopes = restrained(kernel.spectrum, kernel.slopes(y), self.evidence.limit)
        spectrum, outside, inside = prior.spectrum(own), slopes.variances[:, :-1], slopes.variances[:, -1]
        variances = outside + spectrum.variances * (inside / spectrum.variances.sum(axis=1))[:, None]
        by_loose = outside.sum(axis=1) * (1 - loose) - inside * loose
        by_shape = np.einsum("ilk,ik->il", self.evidence.atoms, slopes.last_atom) + shapes / self.spread**2
        by_shape -= (by_shape * shapes).sum(axis=1, keepdims=True) * np.einsum("ilm,im->il", prior.atoms.gram, shapes)
        by_own = prior.gradient(own, spectrum, replace(slopes, variances=variances))
        normal = knobs[: prior.size + 1 + len(loose)]
        gradient = np.r_[by_own, _SHARED_SPREAD * by_loose.sum(), _OWN_SPREAD * by_loose] + normal
        value = kernel.cost(y) + penalty + (normal @ normal + np.sum((shapes / self.spread) ** 2)) / 2
        return float(value), np.r_[gradient, (by_shape * self.spread / length).ravel()]


def learn_shapes(evidence: Evidence, knobs: Vector) -> Json:
    kernel, y = evidence.kernel(knobs), evidence.y
    variances = kernel.spectrum.variances
    shaped = Shaped(evidence, np.sqrt(variances / variances.sum(axis=1, keepdims=True) + 1e-7))
    start = np.r_[
        knobs, np.zeros(len(variances) + 1), np.clip(_leading_shapes(evidence, kernel) / shaped.spread, -3, 3).ravel()
    ]
    error = np.sqrt(np.mean(kernel.left_out(y) ** 2))
    steps = np.minimum(0.1 * error / np.sqrt(variances + 1e-4 * variances.max()), 0.7) * (
        evidence.prior.atoms.weight > 0
    )
    best, cost = descend(
        shaped.cost, start, np.r_[evidence.prior.steps(), 0.4, np.ones(len(variances)), steps.ravel()], 45
    )
    if not np.isfinite(cost):
        raise np.linalg.LinAlgError("no shapes fit")

    # The shapes were fitted too: linearised, they cost evidence (Laplace) and add to the left-out error.
    own, loose, shapes, _ = shaped.split(best)
    kernel = shaped.kernel(best)
    alpha, values, taken = kernel.weights(y), kernel.atoms[:, -1], kernel.spectrum.variances[:, -1]
    amplitudes = np.array([taken[i] * kernel.partners(i) @ (values[i] * alpha) for i in range(len(taken))])
    tangents = evidence.atoms * shaped.spread[:, :, None] * amplitudes[:, None]
    linearised = shaped.kernel(best, tangents.reshape(-1, len(y)))
    # Centred on the fitted shapes that model errs low, and with the present weights high.
    low, high = np.mean(linearised.left_out(y) ** 2), np.mean((alpha / np.diag(linearised.precision)) ** 2)
    return {
        "knobs": own.tolist(),
        "loose": loose.tolist(),
        "shapes": shapes.tolist(),
        "cost": cost + linearised.half_log_determinant - kernel.half_log_determinant,
        "hidden": float(max(np.sqrt(low * high) - np.mean(kernel.left_out(y) ** 2), 0)),
    }


def _leading_shapes(evidence: Evidence, kernel: Kernel) -> Matrix:
    """For each input, the function of it that carries the most of the posterior mean's variance."""
    one, gram = kernel.spectrum, evidence.prior.atoms.gram
    loaded = evidence.atoms * one.variances[:, :, None]
    squares = 1 + (loaded.transpose(0, 2, 1) * one.readiness[:, None, None] ** 2) @ (gram @ loaded)
    whole, pulls, shapes = squares.prod(axis=0), loaded * kernel.weights(evidence.y), []
    for i, pull in enumerate(pulls):
        moment = pull @ ((one.interaction * one.readiness[i]) ** 2 * (whole / squares[i] - 1) + 1) @ pull.T
        shape = np.sqrt(one.variances[i])
        for _ in range(20):  # the power method, in the atoms' inner product
            shape = moment @ gram[i] @ shape + 1e-100 * shape
            shape /= np.sqrt(shape @ gram[i] @ shape)
        shapes.append(shape)
    return np.array(shapes)
