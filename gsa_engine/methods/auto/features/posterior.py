"""A spectrum plus features, given the runs.

The mean holds the features at their mode. For the covariance they are linearised about it, as further terms of the
linear model. A step's edge has no derivative: it is drawn among the edges that leave every run on its side.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.special import expit

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.chunks import in_chunks
from gsa_engine.formulas import Symbolic
from gsa_engine.linear import LinearPosterior, linear_look_ahead, solve
from gsa_engine.linear.solvers import Solver
from gsa_engine.methods.auto.features.edges import drawn_edges, softened
from gsa_engine.methods.auto.features.forms import FORMS, PlaneBasis, StoredFeature, features_at, gate, gate_height
from gsa_engine.methods.auto.features.formulas import FORMULAS
from gsa_engine.methods.auto.features.tuning import TUNING
from gsa_engine.methods.auto.members.linear import Expansions
from gsa_engine.methods.auto.members.posterior import MemberPosterior, Paths, Targets
from gsa_engine.methods.auto.sampling import Swapped, swap
from gsa_engine.posterior import LookAhead


@dataclass(frozen=True)
class FeaturesPosterior(MemberPosterior):
    basis: PlaneBasis
    features: list[StoredFeature]
    linear: LinearPosterior  # of what the features leave
    phi: Matrix  # the basis at the runs

    def tangents(self, phi: Matrix) -> Matrix:
        """The features' change when a parameter moves by its prior standard deviation (parameters, points)."""
        rows = [FORMS[feature.form](np.array(feature.theta), phi, self.basis.lines)[1]() for feature in self.features]
        return np.asarray(
            np.vstack(rows) * np.sqrt(np.concatenate([feature.variances for feature in self.features]))[:, None]
        )

    def _joined(self, tangents: Matrix, noise: Vector | float = 0.0) -> Solver:
        """The linear model with these further terms and noise at the runs."""
        own, prior = self.linear.solver, np.r_[self.linear.model.prior, np.ones(len(tangents))]
        return solve(prior, np.vstack([own.features, tangents]), own.y, own.noise + noise)

    @cached_property
    def _linearised(self) -> Solver:
        return self._joined(self.tangents(self.phi))

    @property
    def _steps(self) -> list[StoredFeature]:
        return [feature for feature in self.features if feature.edge_root]

    @property
    def left_out(self) -> Vector:
        return self.linear.solver.left_out

    @property
    def left_out_variances(self) -> Vector:
        return self._linearised.left_out_variances

    @property
    def noise(self) -> float:
        return self.linear.moments().noise

    def updated(self, X: Matrix, y: Vector) -> "FeaturesPosterior":
        phi = self.basis.at(X)
        linear = self.linear.updated(X, y - features_at(self.features, phi, self.basis.lines))
        return replace(self, linear=linear, phi=np.hstack([self.phi, phi]))

    def _edges(self, count: int, rng: np.random.Generator) -> list[tuple[Vector, Matrix]]:
        """Each step's parameters, and draws of its edge."""
        thetas = [(np.array(step.theta), np.array(step.edge_root)) for step in self._steps]
        return [(theta, drawn_edges(theta[: len(root)], root, self.phi, count, rng)) for theta, root in thetas]

    def paths(self, count: int, rng: np.random.Generator, inflation: float) -> Paths:
        terms = len(self.linear.model.prior)
        deviations = self._linearised.draw_deviations(count, rng).T if count else np.empty((0, terms))
        expansions = Expansions.of(self.linear, deviations[:, :terms], rng, inflation)
        moves, edges = np.sqrt(inflation) * deviations[:, terms:], self._edges(count, rng) if count else []
        return _FeaturesPaths(self, expansions, moves, edges)

    def variance_at(self, X: Matrix, inflation: float) -> Vector:
        model, edges = self.linear.model, self._edges(TUNING.edge_draws, np.random.default_rng(0))

        def chunk(X: Matrix) -> Vector:
            (terms, noise), phi = model.at(X), self.basis.at(X)
            terms = np.vstack([terms, self.tangents(phi)])
            variance = self._linearised.variance_of(terms)
            variance = inflation * (variance + noise - self.linear.stochastic * model.nugget)
            return np.asarray(variance + sum(np.mean(_moved(*edge, phi, self.basis.lines) ** 2, 0) for edge in edges))

        return in_chunks(chunk, X)

    def formula(self, X: Symbolic, inflation: float, slack: float) -> tuple[Symbolic, Symbolic]:
        mean, psi, unmodelled = self.linear.formula_parts(X, slack)
        phi, lines = self.basis.at(X), self.basis.lines
        values, tangents = zip(
            *(FORMULAS[feature.form](np.array(feature.theta), phi, lines) for feature in self.features), strict=True
        )
        spreads = np.sqrt(np.concatenate([feature.variances for feature in self.features]))[:, None]
        variance = self._linearised.variance_of(np.vstack([psi, np.vstack(tangents) * spreads]))
        edges = self._edges(TUNING.edge_draws, np.random.default_rng(0))
        of_edges = sum((_moved(*edge, phi, lines) ** 2).sum(axis=0) / len(edge[1]) for edge in edges)
        return sum(values, mean), inflation * (variance + unmodelled) + of_edges

    def _soft_edges(self, phi: Matrix) -> tuple[Matrix, Vector]:
        """Each step as a gate: its derivatives in the edge, and the variance of a result, which tells only its side."""
        rows, noise, size = [np.empty((0, phi.shape[1]))], np.zeros(phi.shape[1]), len(phi) + 1
        for step in self._steps:
            theta = softened(np.array(step.theta), self.phi, self.basis.lines)
            on = expit(theta[: size - 1] @ phi + theta[size - 1])
            noise += on * (1 - on) * gate_height(theta, phi, self.basis.lines) ** 2
            sizes = np.maximum(np.abs(theta), TUNING.least_edge_size * np.sqrt(np.mean(theta**2)))
            rows.append((gate(theta, phi, self.basis.lines)[1]() * sizes[:, None])[:size])
        return np.vstack(rows), noise / max(self.linear.solver.scale, 1e-30)

    def look_ahead(self, targets: Targets, candidates: Matrix, pending: Matrix, inflation: float) -> LookAhead:
        def at(X: Matrix) -> tuple[Matrix, Vector]:
            (terms, noise), phi = self.linear.model.at(X), self.basis.at(X)
            edges, sides = self._soft_edges(phi)
            return np.vstack([terms, self.tangents(phi), edges]), noise + sides

        edges, sides = self._soft_edges(self.phi)
        solver = self._joined(np.vstack([self.tangents(self.phi), edges]), sides) if self._steps else self._linearised
        surface, nodes = at(targets.nodes)[0], len(targets.nodes)
        gradient = surface @ targets.influence().T / nodes
        return linear_look_ahead(solver, at, gradient, candidates, pending, surface / np.sqrt(nodes))


def _moved(theta: Vector, edges: Matrix, phi: Matrix, lines: int) -> Matrix:
    """The change in a step's value at φ when its edge moves to each of `edges` (edges, points)."""
    size = len(phi)
    on = 1.0 * (edges[:, :size] @ phi + edges[:, size:] > 0) - (theta[:size] @ phi + theta[size] > 0)
    return cast(Matrix, on * gate_height(theta, phi, lines))


@dataclass(frozen=True)
class _FeaturesPaths(Paths):
    posterior: FeaturesPosterior
    expansions: Expansions
    moves: Matrix  # of the features' parameters (draws, parameters)
    edges: list[tuple[Vector, Matrix]]

    def _features(self, phi: Matrix) -> Matrix:
        lines = self.posterior.basis.lines
        values = np.tile(features_at(self.posterior.features, phi, lines), (1 + len(self.moves), 1))
        if len(self.moves):
            values[1:] += self.moves @ self.posterior.tangents(phi) + sum(
                _moved(*edge, phi, lines) for edge in self.edges
            )
        return values

    def at(self, X: Matrix) -> Matrix:
        return in_chunks(lambda X: self.expansions.at(X) + self._features(self.posterior.basis.at(X)), X)

    def shortened(self, slack: float) -> Paths:
        return replace(self, expansions=self.expansions.shortened(slack))

    def on_grid(self, X: Matrix) -> Swapped:
        basis, expansions = self.posterior.basis, self.expansions.on_grid(X)
        phi = basis.at(X)

        def swapped(inputs: tuple[int, ...]) -> Matrix:
            mixed, rows = phi.copy(), np.isin(basis.owners, inputs)
            mixed[rows] = swap(phi[rows])
            return np.asarray(expansions(inputs) + self._features(mixed))

        return swapped
