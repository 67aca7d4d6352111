"""A member's posterior: a Bayesian linear model on some of the inputs, and a link from it to the output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.linear import LinearModel, LinearPosterior
from gsa_engine.methods.auto.sampling import GridExpansion, PickFreezeSample, Swapped
from gsa_engine.posterior import TrainingData, VarianceComponent, first_and_total


class Link:
    """The map between the output y and the value z of a member's linear model. This one is the identity."""

    keeps_closed_form: ClassVar[bool] = True  # whether the indices are the linear model's

    def to_latent(self, X: Matrix, y: Vector) -> Vector:
        return y

    def to_output(self, X: Matrix, z: Vector) -> Vector:
        return z

    def slope(self, z: Vector) -> Vector | float:
        """dy/dz."""
        return 1.0

    def on_grid(self, X: Matrix, latent: Swapped) -> Swapped:
        """y on a pick-freeze grid X, from z on it."""
        return lambda inputs: self.to_output(X, latent(inputs))

    def tangents(self, X: Matrix, runs: Matrix) -> tuple[Matrix, Vector]:
        """y's derivative in the link's own uncertain parameters (parameters, points), and the noise that they add."""
        return np.empty((0, len(X))), np.zeros(len(X))


@dataclass(frozen=True)
class LinearMember:
    """Arguments X hold all the ensemble's inputs, and components number them so; the fields hold its own `columns`."""

    columns: list[int]
    link: Link
    posterior: LinearPosterior
    X: Matrix  # (runs, columns)
    y: Vector
    selection_error: float
    log_evidence: float
    corrections: dict[VarianceComponent, float]  # in its own numbering

    @staticmethod
    def of(
        own: TrainingData,
        columns: list[int],
        model: LinearModel,
        link: Link,
        selection_error: float,
        log_evidence: float,
        corrections: list[float],
    ) -> "LinearMember":
        posterior = LinearPosterior.of(model, replace(own, y=link.to_latent(own.X, own.y)))
        keyed = dict(zip(first_and_total(range(len(columns))), corrections, strict=False))
        return LinearMember(columns, link, posterior, own.X, own.y, selection_error, log_evidence, keyed)

    def updated(self, X: Matrix, y: Vector) -> "LinearMember":
        X = X[:, self.columns]
        posterior = self.posterior.updated(X, self.link.to_latent(X, y))
        return replace(self, posterior=posterior, X=np.vstack([self.X, X]), y=np.r_[self.y, y])

    def mean_at(self, X: Matrix) -> Vector:
        X = X[:, self.columns]
        return self.link.to_output(X, self.posterior.mean_at(X))

    @cached_property
    def left_out(self) -> Vector:
        """The leave-one-out residuals of y."""
        solver = self.posterior.solver
        return self.y - self.link.to_output(self.X, solver.y - solver.left_out)

    @cached_property
    def error(self) -> float:
        """The mean squared error to expect at a new point."""
        return float(np.mean(self.left_out**2)) + self.selection_error

    @property
    def noise(self) -> float:
        """The nugget's variance, on the scale of y."""
        stretch = np.mean(self.left_out**2) / max(np.mean(self.posterior.solver.left_out**2), 1e-100)
        return float(self.posterior.moments().noise * stretch)

    @cached_property
    def _places(self) -> dict[int, int]:
        return {column: place for place, column in enumerate(self.columns)}

    def own(self, components: Sequence[VarianceComponent]) -> list[VarianceComponent]:
        """The components in this member's numbering. Those that need an input which it left out hold nothing."""
        return [component.renumbered(self._places) for component in components]

    def expansion(self, grid: Matrix) -> GridExpansion:
        """Its linear model's mean on a pick-freeze grid."""
        return GridExpansion(self.posterior, grid[:, self.columns])

    def sampled(self, grid: Matrix) -> PickFreezeSample:
        """Its mean on a pick-freeze grid."""
        return PickFreezeSample(self.link.on_grid(grid[:, self.columns], self.expansion(grid)))
