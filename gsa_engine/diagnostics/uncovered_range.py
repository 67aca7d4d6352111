"""`uncovered_range`: an end of an input's range, or one of its labels, has no run."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix
from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics.blind_spot import BY_CHANCE, BlindSpot, Design, some_of
from gsa_engine.inputs import Space

_LEAST_SHARE = 0.1  # of an input's probability; a surrogate carries across less


@dataclass(frozen=True)
class _Gap:
    """A part of one input's range that no run has reached: all but [low, high], or the `unseen` labels."""

    column: int
    low: float
    high: float
    unseen: tuple[float, ...]
    share: float

    def holds(self, X: Matrix) -> Mask:
        x = X[:, self.column]
        return np.asarray((x < self.low) | (x > self.high) | np.isin(x, self.unseen))


def _gaps(space: Space, X: Matrix) -> list[_Gap]:
    """The gaps that chance would hardly have left, the largest first."""
    found = []
    for column, (marginal, x) in enumerate(zip(space.marginals, X.T, strict=True)):
        low, high, unseen = float(x.min()), float(x.max()), np.empty(0)
        if marginal.size == len(marginal.quadrature[0]):
            nodes, weights = marginal.quadrature
            missed = (nodes < low) | (nodes > high) if marginal.ordered else ~np.isin(nodes, x)
            share, unseen = float(weights[missed].sum()), nodes[missed & (not marginal.ordered)]
        else:
            share = float(1 - np.ptp(marginal.cdf(np.array([low, high]))))
        by_chance = (1 + len(x) * share) * (1 - min(share, 1)) ** (len(x) - 1) * len(space.marginals)
        if share >= _LEAST_SHARE and by_chance < BY_CHANCE:
            found.append(_Gap(column, low, high, tuple(unseen.tolist()), share))
    return sorted(found, key=lambda gap: -gap.share)


def check(design: Design) -> BlindSpot | None:
    """Every interval is widened by the largest gap's share, and the next runs go there."""
    space, found = design.space, _gaps(design.space, design.X)

    def describe(gap: _Gap) -> str:
        one = space.inputs[space.varying[gap.column]]
        if gap.unseen:
            return f"no run has {one.name} = " + " or ".join(map(str, one.decode(np.array(gap.unseen[:5]))))
        return f"the runs hold {one.name} from {gap.low:.6g} to {gap.high:.6g} only, missing {gap.share:.0%} of it"

    if not found:
        return None
    message = (
        f"Part of the inputs' range has no runs: {some_of([*map(describe, found)], '; ')}. "
        "The indices extrapolate there. Add runs in that range, or narrow the distribution to the runs."
    )
    return BlindSpot(FitWarning("uncovered_range", message), found[0].share, found[0].holds)
