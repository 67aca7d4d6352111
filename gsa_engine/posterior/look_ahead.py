"""The look-ahead posterior: what a run at each candidate point would teach, whatever its result.

Notation (Pronzato 2019, section 6):

    Ω   the posterior covariance of the target indices
    c   the covariance between a candidate's result and each index
    v   the variance of a candidate's result
    ψ   the model's basis functions
"""

from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector


@dataclass(frozen=True)
class LookAhead:
    """The posterior as the criteria see it, with the indices' gradient and σ² held fixed."""

    covariance: Matrix  # Ω (targets, targets)
    index_covariance: Matrix  # c (candidates, targets)
    variance: Vector  # v (candidates,)
    imse_reduction: Vector  # v times the fall in the surrogate's integrated variance (candidates,)
    features: Matrix  # ψ (candidates, terms)
    coefficient_covariance: Matrix  # between a candidate's result and each coefficient (candidates, terms)
    # Between a result and the surrogate, in coordinates whose squares sum to its integral (candidates, any).
    cross_covariance: Matrix
    weight: float  # among several look-aheads, in the criterion `auto`
    # Rank-one corrections to the two covariances above, which are too large to copy: a gain, and a row of each.
    corrections: tuple[tuple[Vector, Vector, Vector], ...] = ()

    def after(self, chosen: int) -> "LookAhead":
        """The look-ahead once the chosen candidate has been run: Ω − c cᵀ/v."""
        earlier = self.corrections
        coefficients = self.coefficient_covariance[chosen] - sum(gain[chosen] * row for gain, row, _ in earlier)
        cross = self.cross_covariance[chosen] - sum(gain[chosen] * row for gain, _, row in earlier)
        overlap = self.cross_covariance @ cross - sum(gain * (row @ cross) for gain, _, row in earlier)
        c, v = self.index_covariance[chosen], self.variance[chosen]
        gain = self.features @ coefficients / v
        return replace(
            self,
            covariance=self.covariance - np.outer(c, c) / v,
            index_covariance=self.index_covariance - np.outer(gain, c),
            variance=np.maximum(self.variance - gain**2 * v, 1e-12 * self.variance),
            imse_reduction=np.maximum(self.imse_reduction - 2 * gain * overlap + gain**2 * (cross @ cross), 0),
            corrections=(*earlier, (gain, coefficients, cross)),
        )
