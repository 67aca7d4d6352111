"""How one output follows from its sources, and how much that costs in accuracy."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.fitting.number import NumberModel
from gsa_engine.fitting.protocol import FitFailure, OutputModel


@dataclass(frozen=True)
class _Tuning:
    """Heuristics, which `benchmarks.accuracy.many_outputs` checks."""

    residual_effect: float = 0.5  # the error that R brings to an index, for each unit of its Frobenius norm
    slack: float = 1.25  # the error of a combined index, over that of its closest source's
    prediction_slack: float = 1.5  # likewise, for the squared error of a prediction
    most_distance: float = 0.1  # 1 − ρ² to the closest source; further off, its own fit may well be better
    least_error: float = 1e-4  # of an index; four decimals are enough
    most_residual_error: float = 0.02  # however poorly the sources are known
    broken: float = 2.0  # later runs that pass the limits above by this factor call for a new learning


TUNING = _Tuning()


def standardised(y: Vector) -> Vector:
    """z: centred, and of length 1."""
    return np.asarray((y - y.mean()) / (y.std() * np.sqrt(len(y))))


class Source:
    """A learned output's model. Its arrays are in the order of the runs, and shared by all that follow from it."""

    @staticmethod
    def of(model: OutputModel | FitFailure) -> "Source | None":
        """None unless it has a surrogate."""
        return Source(model) if isinstance(model, NumberModel) and model.q2 is not None else None

    def __init__(self, model: NumberModel) -> None:
        self.model, y = model, model.training.y
        self.mean, self.std, self.z = float(y.mean()), float(y.std()), standardised(y)
        self.left_out = model.left_out / self.std
        self.error = max((model.diagnostics.expected_error or 0) / self.std**2, 1e-100)  # squared, of a prediction
        # Errors at the runs average out in an index, and some of what the fit lacks may belong to any input.
        self.index_error = max(float(np.sqrt(self.error / len(y))) + self.error / 4, TUNING.least_error)
        self._last: tuple[bytes, Vector] = b"", np.empty(0)

    def mean_at(self, X: Matrix, digest: bytes) -> Vector:
        """Its standardised mean. The last is kept, since one request asks for it once for each related output."""
        last = self._last
        if last[0] != digest:
            self._last = last = digest, (self.model.surrogate.mean_at(X) - self.mean) / self.std
        return last[1]


@dataclass(frozen=True)
class Relation:
    """One output's `z` in terms of its sources, the closest first. Errors are shares of its variance."""

    z: Vector
    sources: Sequence[Source]

    @cached_property
    def _Z(self) -> Matrix:
        return np.column_stack([source.z for source in self.sources])

    @cached_property
    def _gram(self) -> tuple[Matrix, Vector]:
        return self._Z.T @ self._Z, self.z @ self._Z

    @cached_property
    def _index_errors(self) -> Vector:
        return np.array([source.index_error for source in self.sources])

    @cached_property
    def weights(self) -> Vector:
        """w, which makes least the sum of the squared errors from R and from the sources' own indices."""
        (among, with_z), ridge = self._gram, np.diag((self._index_errors / TUNING.residual_effect) ** 2)
        # A ridge pulls towards the closest source alone, and not towards 0, which would lose variance.
        nearest = np.eye(len(with_z))[0] * with_z[0] ** 2
        return np.asarray(nearest + np.linalg.solve(among**2 + ridge, with_z**2 - among**2 @ nearest))

    @cached_property
    def coefficients(self) -> Vector:
        """a, for which z ≈ Σ a_k z_k, with a like ridge from the errors of the sources' predictions."""
        (among, with_z), ridge = self._gram, np.diag([source.error + 1e-12 for source in self.sources])
        nearest = np.eye(len(with_z))[0] * with_z[0]
        return np.asarray(nearest + np.linalg.solve(among + ridge, with_z - among @ nearest))

    @property
    def _optimism(self) -> float:
        """By which a regression's residuals understate those at new points."""
        return len(self.z) / max(len(self.z) - len(self.sources) - 1, 1)

    @cached_property
    def _residual_spectrum(self) -> Vector:
        """The eigenvalues of R."""
        triangle = np.asarray(np.linalg.qr(np.column_stack([self._Z, self.z]), mode="r"))
        triangle[-1, -1] *= self._optimism
        return np.asarray(np.linalg.eigvalsh(triangle * np.r_[-self.weights, 1] @ triangle.T))

    @property
    def bound(self) -> float:
        """The most that R can add to any index, or take from it."""
        spectrum = self._residual_spectrum
        return float(max(spectrum[spectrum > 0].sum(), -spectrum[spectrum < 0].sum()))

    @cached_property
    def left_out(self) -> Vector:
        """The leave-one-out residuals, in standard deviations of the output."""
        missed = (self.z - self._Z @ self.coefficients) * np.sqrt(len(self.z)) * self._optimism
        return np.asarray(missed + self.coefficients @ [source.left_out for source in self.sources])

    @cached_property
    def error(self) -> float:
        """The squared error to expect at a new run. Leave-one-out is as optimistic here as for the closest source."""
        closest = self.sources[0]
        optimism = max(closest.error / max(float(np.mean(closest.left_out**2)), 1e-100), 1)
        return float(np.mean(self.left_out**2)) * min(optimism, 1e6)

    @property
    def loss(self) -> float:
        """Up to 1, the output is known about as well as its closest source. Above, it is better learned by itself."""
        residual = TUNING.residual_effect * float(np.linalg.norm(self._residual_spectrum))
        index_error = float(np.hypot(residual, np.linalg.norm(self.weights * self._index_errors)))
        allowed_error = TUNING.prediction_slack * self.sources[0].error + len(self.z) * TUNING.least_error**2
        return max(
            index_error / (TUNING.slack * self.sources[0].index_error),
            residual / TUNING.most_residual_error,
            (1 - float(self._gram[1][0]) ** 2) / TUNING.most_distance,
            float(np.sqrt(self.error / allowed_error)),
        )

    def mean_at(self, X: Matrix) -> Vector:
        """The output's mean at X (points, inputs), standardised."""
        digest = hashlib.sha256(np.ascontiguousarray(X, float).data).digest()
        return np.asarray(self.coefficients @ [source.mean_at(X, digest) for source in self.sources])
