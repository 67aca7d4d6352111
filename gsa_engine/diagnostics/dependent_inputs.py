"""`dependent_inputs`: in the user's own runs, two inputs move together."""

import numpy as np
from scipy import special, stats

from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics.blind_spot import BY_CHANCE, BlindSpot, Design, some_of

ADVICE = "If they really vary independently, add runs in which they do."

_LEAST_RUNS = 10
_LEAST_CORRELATION = 0.3  # a weaker one moves few indices by more than their intervals


def check(design: Design) -> BlindSpot | None:
    """Rank correlations that are both strong and beyond chance. Points that a criterion chose are no sample."""
    space, X = design.space, design.X[design.own]
    if len(X) < max(_LEAST_RUNS, len(design.X) / 2):
        return None
    ordered = [column for column, marginal in enumerate(space.marginals) if marginal.ordered and np.ptp(X[:, column])]
    if len(ordered) < 2:
        return None
    X = X[:: len(X) // 5000 + 1, ordered]
    counts = [len(np.unique(X[:, k])) for k, column in enumerate(ordered) if space.marginals[column].size is None]
    independent_runs = max(counts, default=len(X))  # a pick-freeze design repeats each value many times
    chance = -special.ndtri(BY_CHANCE / len(ordered) ** 2) / np.sqrt(max(independent_runs - 3, 1))  # Fisher's z
    correlation = np.triu(np.corrcoef(stats.rankdata(X, axis=0).T), 1)
    strong = np.argwhere(np.abs(correlation) > max(_LEAST_CORRELATION, np.tanh(chance)))
    if not len(strong):
        return None
    names = [space.varying_names[column] for column in ordered]
    pairs = sorted(strong, key=lambda at: -abs(correlation[*at]))
    listed = some_of([f"{names[i]} and {names[j]} ({correlation[i, j]:+.2f})" for i, j in pairs])
    message = (
        f"In these runs some inputs move together: {listed}. "
        "The indices are those of the model if the inputs varied independently, not shares of the variance in these "
        f"runs, and they extrapolate to combinations that were never run. {ADVICE}"
    )
    return BlindSpot(FitWarning("dependent_inputs", message), margin=0.0)
