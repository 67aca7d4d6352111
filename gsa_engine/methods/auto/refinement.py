"""A longer sample for a member that fits so well that sampling is most of its indices' error.

It is taken once, when the member is learned, and stored as what it changes. Later runs hardly move such a member.
"""

from dataclasses import replace

import numpy as np

from gsa_engine.methods.auto.members.base import Member
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.posterior import TrainingData, first_and_total

BLOCKS = 8
_LEAST_LOG_EVIDENCE = 3.0  # below which it is not worth asking for the error
_MOST_ERROR = 3e-4


def refined(data: TrainingData, learned: Member, grid: Grid) -> Member:
    """The member, with the corrections to its first-order and total indices if it has earned them."""
    if learned.log_evidence < _LEAST_LOG_EVIDENCE:
        return learned
    member = learned.condition(data)
    if member.link.keeps_closed_form or member.error > _MOST_ERROR:
        return learned
    components, means, variances, shares = first_and_total(range(len(member.columns))), [], [], []
    for block in range(BLOCKS):
        sampled = member.sampled(replace(grid, block=block).X)
        means.append(sampled.mean)
        variances.append(sampled.variance)
        shares.append(sampled.indices(components))
    pooled = np.array(variances) @ shares / BLOCKS / (np.mean(variances) + np.var(means))
    return replace(learned, corrections=(pooled - shares[0]).tolist())
