"""A spectrum plus a few parametric features along oblique directions. `features/` has their forms and their fit."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.inputs.marginals import Marginal
from gsa_engine.methods.auto.features.forms import PlaneBasis, StoredFeature, features_at
from gsa_engine.methods.auto.features.linearisation import linearised
from gsa_engine.methods.auto.features.pursuit import learn_features
from gsa_engine.methods.auto.members.base import LearningContext, rounded
from gsa_engine.methods.auto.members.linear import Link
from gsa_engine.methods.auto.members.spectral import WithSpectrum
from gsa_engine.methods.auto.sampling import Swapped, swap


@dataclass(frozen=True)
class FeaturesLink(Link):
    """y = z + the features."""

    basis: PlaneBasis
    features: list[StoredFeature]
    keeps_closed_form: ClassVar[bool] = False

    def _features(self, phi: Matrix) -> Vector:
        return features_at(self.features, phi, self.basis.lines)

    def to_latent(self, X: Matrix, y: Vector) -> Vector:
        return np.asarray(y - self._features(self.basis.at(X)))

    def to_output(self, X: Matrix, z: Vector) -> Vector:
        return np.asarray(z + self._features(self.basis.at(X)))

    def on_grid(self, X: Matrix, latent: Swapped) -> Swapped:
        phi = self.basis.at(X)

        def swapped(inputs: tuple[int, ...]) -> Vector:
            mixed, rows = phi.copy(), np.isin(self.basis.owners, inputs)
            mixed[rows] = swap(phi[rows])
            return np.asarray(latent(inputs) + self._features(mixed))

        return swapped

    def tangents(self, X: Matrix, runs: Matrix) -> tuple[Matrix, Vector]:
        return linearised(self.features, self.basis.at(X), self.basis.at(runs), self.basis.lines)


@dataclass(frozen=True, kw_only=True)
class FeaturesMember(WithSpectrum):
    name: Literal["features"] = "features"
    features: list[StoredFeature]

    @classmethod
    def learn(cls, context: LearningContext) -> Self | None:
        active = context.active
        phi = rounded(PlaneBasis(active.data.marginals).at(active.data.X))
        found = learn_features(active.objective, active.start, phi, active.totals)
        if found is None:
            return None
        return cls(
            columns=active.columns,
            log_evidence=active.log_evidence(found.cost),
            selection_error=found.selection_error,
            hyper=found.hyper.tolist(),
            runs=len(context.data.y),
            features=found.features,
        )

    def link(self, marginals: tuple[Marginal, ...]) -> Link:
        return FeaturesLink(PlaneBasis(marginals), self.features)
