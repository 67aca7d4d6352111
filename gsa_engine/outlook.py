"""What a run at each candidate point would teach, whatever its result."""

from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.arrays import Matrix, Vector


@dataclass(frozen=True)
class Outlook:
    """The posterior as the criteria see it, with the indices' gradient and σ² held fixed."""

    covariance: Matrix  # Ω, of the target indices (targets, targets)
    index_covariance: Matrix  # c, between a candidate's result and each index (candidates, targets)
    variance: Vector  # v, of a candidate's result
    reach: Vector  # v times the cut in the surrogate's integrated variance
    features: Matrix  # ψ (candidates, terms)
    leverage: Matrix  # the covariance between a candidate's result and each coefficient (candidates, terms)
    steps: tuple[tuple[Vector, Vector], ...] = ()  # rank-one corrections to `leverage`, which is too large to copy

    def after(self, chosen: int) -> "Outlook":
        """The outlook once the chosen candidate has been run: Ω − c cᵀ/v."""
        own = self.leverage[chosen] - sum(left[chosen] * right for left, right in self.steps)
        overlap = self.leverage @ own - sum(left * (right @ own) for left, right in self.steps)
        c, v = self.index_covariance[chosen], self.variance[chosen]
        gain = self.features @ own / v
        return replace(
            self,
            covariance=self.covariance - np.outer(c, c) / v,
            index_covariance=self.index_covariance - np.outer(gain, c),
            variance=np.maximum(self.variance - gain**2 * v, 1e-12 * self.variance),
            reach=np.maximum(self.reach - 2 * gain * overlap + gain**2 * (own @ own), 0),
            steps=(*self.steps, (gain, own)),
        )
