"""A spectrum plus a few parametric features along oblique directions. `features/` has their forms and their fit."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np

from gsa_engine.linear import LinearPosterior
from gsa_engine.methods.auto.features.forms import PlaneBasis, StoredFeature, features_at
from gsa_engine.methods.auto.features.posterior import FeaturesPosterior
from gsa_engine.methods.auto.features.pursuit import learn_features
from gsa_engine.methods.auto.members.base import LearningContext
from gsa_engine.methods.auto.members.posterior import MemberPosterior
from gsa_engine.methods.auto.members.spectral import WithSpectrum
from gsa_engine.methods.auto.sampling import rounded
from gsa_engine.observations import Observations


@dataclass(frozen=True, kw_only=True)
class FeaturesMember(WithSpectrum):
    description: ClassVar[str] = "a Gaussian process beside parametric ridges, kinks and jumps"

    name: Literal["features"] = "features"
    features: list[StoredFeature]

    @classmethod
    def learn(cls, context: LearningContext, needed: float = -np.inf) -> Self | None:
        # It searches on whatever is `needed`: a last round often gains a hundred times what the earlier ones did.
        active = context.active
        phi = rounded(PlaneBasis(active.data.marginals).at(active.data.X))
        found = learn_features(active.objective, active.start, phi, active.totals)
        if found is None:
            return None
        return cls(
            columns=active.columns,
            log_evidence=active.log_evidence(found.cost),
            selection_error=found.selection_error,
            edge_error=found.edge_error,
            hyper=found.hyper.tolist(),
            runs=len(context.data.y),
            features=found.features,
        )

    def condition(self, data: Observations) -> MemberPosterior:
        basis = PlaneBasis(data.marginals)
        phi = basis.at(data.X)
        rest = replace(data, y=data.y - features_at(self.features, phi, basis.lines))
        return FeaturesPosterior(basis, self.features, LinearPosterior.of(self.model(data.marginals), rest), phi)
