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
    imprint: Matrix  # the same with the surrogate, in coordinates whose squares sum to its integral (candidates, any)
    say: float  # its weight among several, in the criterion `auto`
    # Rank-one corrections to `leverage` and `imprint`, which are too large to copy: a gain, and a row of each.
    steps: tuple[tuple[Vector, Vector, Vector], ...] = ()

    def after(self, chosen: int) -> "Outlook":
        """The outlook once the chosen candidate has been run: Ω − c cᵀ/v."""
        leverage = self.leverage[chosen] - sum(gain[chosen] * row for gain, row, _ in self.steps)
        imprint = self.imprint[chosen] - sum(gain[chosen] * row for gain, _, row in self.steps)
        overlap = self.imprint @ imprint - sum(gain * (row @ imprint) for gain, _, row in self.steps)
        c, v = self.index_covariance[chosen], self.variance[chosen]
        gain = self.features @ leverage / v
        return replace(
            self,
            covariance=self.covariance - np.outer(c, c) / v,
            index_covariance=self.index_covariance - np.outer(gain, c),
            variance=np.maximum(self.variance - gain**2 * v, 1e-12 * self.variance),
            reach=np.maximum(self.reach - 2 * gain * overlap + gain**2 * (imprint @ imprint), 0),
            steps=(*self.steps, (gain, leverage, imprint)),
        )
