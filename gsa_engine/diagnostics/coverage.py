"""Whether the runs bear out the inputs' stated distributions."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from gsa_engine.core.arrays import Mask, Matrix
from gsa_engine.core.errors import FitWarning
from gsa_engine.inputs import Space


@dataclass(frozen=True)
class Gap:
    """A part of one input's range that no run has reached: all but [low, high], or the `unseen` labels."""

    column: int
    low: float
    high: float
    unseen: tuple[float, ...]
    share: float

    def holds(self, X: Matrix) -> Mask:
        x = X[:, self.column]
        return np.asarray((x < self.low) | (x > self.high) | np.isin(x, self.unseen))


def gaps(space: Space, X: Matrix) -> list[Gap]:
    """The gaps that hold a tenth of an input's probability or more, and that chance would hardly have left."""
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
        if share >= 0.1 and by_chance < 0.001:
            found.append(Gap(column, low, high, tuple(unseen.tolist()), share))
    return sorted(found, key=lambda gap: -gap.share)


def gap_warnings(space: Space, found: list[Gap]) -> list[FitWarning]:
    def describe(gap: Gap) -> str:
        one = space.inputs[space.varying[gap.column]]
        if gap.unseen:
            return f"no run has {one.name} = " + " or ".join(map(str, one.decode(np.array(gap.unseen[:5]))))
        return f"the runs hold {one.name} from {gap.low:.6g} to {gap.high:.6g} only, missing {gap.share:.0%} of it"

    if not found:
        return []
    places = "; ".join(map(describe, found[:5])) + (f"; and {len(found) - 5} more" if len(found) > 5 else "")
    cure = "The indices extrapolate there. Add runs in that range, or narrow the distribution to the runs."
    return [FitWarning("uncovered_range", f"Part of the inputs' range has no runs: {places}. {cure}")]


def dependence_warnings(space: Space, X: Matrix) -> list[FitWarning]:
    """For the user's own runs: rank correlations that are both strong and beyond chance."""
    ordered = [
        column
        for column, marginal in enumerate(space.marginals)
        if marginal.ordered and len(X) and np.ptp(X[:, column])
    ]
    if len(ordered) < 2 or len(X) < 10:
        return []
    X = X[:: len(X) // 5000 + 1, ordered]
    counts = [len(np.unique(X[:, k])) for k, column in enumerate(ordered) if space.marginals[column].size is None]
    independent_runs = max(counts, default=len(X))  # a pick-freeze design repeats each value many times
    chance = -special.ndtri(0.001 / len(ordered) ** 2) / np.sqrt(max(independent_runs - 3, 1))
    correlation = np.triu(np.corrcoef(stats.rankdata(X, axis=0).T), 1)
    pairs = sorted(np.argwhere(np.abs(correlation) > max(0.3, np.tanh(chance))), key=lambda at: -abs(correlation[*at]))
    if not pairs:
        return []
    names = [space.varying_names[column] for column in ordered]
    listed = ", ".join(f"{names[i]} and {names[j]} ({correlation[i, j]:+.2f})" for i, j in pairs[:6])
    message = (
        f"In these runs some inputs move together: {listed}{f', and {len(pairs) - 6} more' if len(pairs) > 6 else ''}. "
        "The indices are those of the model if the inputs varied independently, not shares of the variance in these "
        "runs, and they extrapolate to combinations that were never run. Judge such inputs together, as a group."
    )
    return [FitWarning("dependent_inputs", message)]


def inference_warnings(space: Space) -> list[FitWarning]:
    names = [one.name for one in space.inputs if one.inferred]
    if not names:
        return []
    listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
    message = (
        f"The distributions of {listed} were inferred from the runs, and the indices hold for those only. "
        "If you know the real ones, state them in a study file."
    )
    return [FitWarning("inferred_distributions", message)]
