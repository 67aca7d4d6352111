"""Derivatives in a kernel: each enters as a value at a point very near its run.

A neighbour's value is its run's, plus the slope times the step. So it has all of its run's error, and besides that the
step times the slope's own. With that covariance it is a finite difference, and any kernel can take it as it is.

A slope's error has a variance that is learned, as a share of its input's mean squared slope: real gradients are
inexact, and near a kink they mislead. `hyper` holds standard normals: one that the inputs share, then one for each.
"""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.linear.derivatives import left_out_by_run
from gsa_engine.observations import Observations
from gsa_engine.observations.derivatives import Derivatives

_STEP = 4e-3  # in standard deviations: a longer one would bend, and a shorter one lose the kernel's digits
_LOG_ERROR, _SHARED_SPREAD, _OWN_SPREAD = -7.0, 3.5, 1.0  # the prior of the log of that share; heuristics
_START, _DESCENT_STEPS = 1.0, (0.2, 0.6)  # the shared one starts high, for a smooth start
_LEAST_ERROR = 1e-6  # about what the step's length causes
_ROUNDING = 1e-13  # of the kernel's diagonal


@dataclass(frozen=True)
class Neighbours:
    """Those of some runs. With no derivatives it has no rows and no hyperparameters, and changes nothing."""

    derivatives: Derivatives

    @staticmethod
    def of(data: Observations) -> "Neighbours":
        return Neighbours(Derivatives.of(data))

    def __len__(self) -> int:
        return len(self.derivatives)

    @cached_property
    def X(self) -> Matrix:
        """The runs, then their neighbours (rows, inputs)."""
        return np.vstack([self.derivatives.X, self.derivatives.moved(_STEP)]) if self else self.derivatives.X

    def values(self, z: Matrix, by_y: Matrix | None = None) -> Matrix:
        """At the rows (…, rows), of a transform of y with these values and derivatives at the runs (…, runs)."""
        if not self:
            return z
        run, changes = self.derivatives.run, _STEP * self.derivatives.slope
        return np.concatenate([z, z[..., run] + (changes if by_y is None else changes * by_y[..., run])], axis=-1)

    @cached_property
    def counts(self) -> Vector:
        """How many rows each run has."""
        return np.bincount(self.derivatives.run_of_row)

    def start(self) -> Vector:
        return np.r_[_START, np.zeros(self.X.shape[1])] if self else np.empty(0)

    def steps(self) -> Vector:
        """Each hyperparameter's scale in a descent."""
        return np.repeat(_DESCENT_STEPS, (1, self.X.shape[1])) if self else np.empty(0)

    def split(self, hyper: Vector) -> tuple[Vector, Vector]:
        """A kernel's hyperparameters, and these, which follow them."""
        own = len(hyper) - (1 + self.X.shape[1]) * bool(self)
        return hyper[:own], hyper[own:]

    def errors(self, hyper: Vector) -> Vector:
        """Each input's share (inputs,), from a vector that ends in these hyperparameters; empty with none."""
        if not self:
            return np.empty(0)
        own = self.split(hyper)[1]
        return np.asarray(_LEAST_ERROR + np.exp(_LOG_ERROR + _SHARED_SPREAD * own[:1] + _OWN_SPREAD * own[1:]))

    def _variances(self, errors: Vector) -> Vector:
        return np.asarray(_STEP**2 * (errors * self.derivatives.mean_squares)[self.derivatives.column])

    @cached_property
    def _pairs(self) -> tuple[Vector, ...]:
        """Of different rows of one run."""
        run = self.derivatives.run_of_row
        return np.nonzero((run[:, None] == run) & ~np.eye(len(run), dtype=bool))

    def add_errors(self, covariance: Matrix, nugget: float, errors: Vector) -> Matrix:
        """Adds, in place, all of the errors' covariance but the nugget on the diagonal."""
        if self:
            own = np.arange(len(self.derivatives.X), len(covariance))
            covariance[self._pairs] += nugget
            covariance[own, own] += self._variances(errors) + _ROUNDING * covariance.diagonal().mean()
        return covariance

    def gradient(self, G: Matrix, errors: Vector) -> tuple[float, Vector]:
        """What `add_errors` adds to the gradient in the nugget, and in `hyper`, of a cost whose own in K is G / 2."""
        if not self:
            return 0.0, np.empty(0)
        by_row = G.diagonal()[len(self.derivatives.X) :] * self._variances(errors - _LEAST_ERROR) / 2
        by_input = np.bincount(self.derivatives.column, by_row, len(errors))
        return float(G[self._pairs].sum() / 2), np.r_[_SHARED_SPREAD * by_input.sum(), _OWN_SPREAD * by_input]

    def left_out(self, precision: Matrix, alpha: Vector) -> tuple[Vector, Vector]:
        """Each run's residual when it is left out with its neighbours, and its variance, from K⁻¹ and K⁻¹ y."""
        if not self:
            return alpha / precision.diagonal(), 1 / precision.diagonal()
        blocks = self.derivatives.blocks
        return left_out_by_run([precision[np.ix_(rows, rows)] for rows in blocks], [alpha[rows] for rows in blocks])
