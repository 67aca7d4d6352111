"""Whether one output's values, and the fit to them, can carry indices."""

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import FitWarning


def fit_warnings(q2: float | None, noise: float, runs: int, *, stochastic: bool) -> list[FitWarning]:
    warnings = []
    if q2 is not None and (q2 < 0.8 * (1 - stochastic * noise) or explains_nothing(q2, runs)):
        message = (
            f"The surrogate predicts only {max(q2, 0):.0%} of the variance of runs that it has not seen, so take the "
            "indices as rough, and trust their intervals over their estimates. Add runs. If the output spans decades, "
            'try "transform": "log"; if it is random, set "stochastic": true; and check that no input is missing.'
        )
        warnings.append(FitWarning("poor_fit", message))
    if noise >= 0.05:
        cure = (
            "More runs, or a longer simulation in each, will narrow the intervals."
            if stochastic
            else 'If the simulator is random, set "stochastic": true. If not, add runs, tighten its tolerances, or '
            "look for an input that varies and is not listed."
        )
        message = f"About {noise:.0%} of the output's variance looks random; the indices divide the rest. {cure}"
        warnings.append(FitWarning("noisy", message))
    return warnings


def explains_nothing(q2: float, runs: int) -> bool:
    """Whether a model of pure noise could reach this Q²."""
    return q2 < min(0.3, 20 / runs)


def dominance_warnings(ids: Vector, X: Matrix, values: Vector, y: Vector) -> list[FitWarning]:
    """`values` are as the simulator gave them; `y` is what the method saw."""
    marker = _failure_marker(X, values)
    if marker is not None:
        message = (
            f"{np.sum(values == marker)} runs have exactly the value {marker:g}. If it marks a crash, "
            f"it distorts every index: import the table with --failure-value {marker:g}, or exclude those runs."
        )
        return [FitWarning("dominant_runs", message)]
    squares = (y - np.median(y)) ** 2
    order = np.argsort(-squares)
    for count in range(1, min(len(y) // 10, 5) + 1):
        top, rest = squares[order[:count]], squares[order[count:]]
        if top.sum() > 1.5 * rest.sum() and top.min() > 9 * rest.max():
            listed = ", ".join(f"run {ids[k]} ({values[k]:.4g})" for k in order[:count])
            message = (
                f"{top.sum() / squares.sum():.0%} of the output's variance comes from {listed}, so the indices mostly "
                'describe that. Exclude a run that is wrong; if the tail is real, add runs or try "transform": "log".'
            )
            return [FitWarning("dominant_runs", message)]
    return []


def _failure_marker(X: Matrix, values: Vector) -> float | None:
    """A value that many different points share in an otherwise continuous output, and that is no floor or ceiling."""
    distinct, counts = np.unique(values, return_counts=True)
    most = int(counts.argmax())
    marker, others = float(distinct[most]), np.delete(distinct, most)
    if counts[most] < 2 or len(others) < 5 or len(np.unique(X[values == marker], axis=0)) < 2:
        return None
    gap = np.abs(others - marker).min()
    stands_out = counts[most] >= max(3, 3 * np.delete(counts, most).max())
    customary = marker == -1 or (abs(marker) >= 99 and set(f"{abs(marker):.0f}") == {"9"} and marker.is_integer())
    apart = gap > np.ptp(others) / 2 and (len(others) > len(values) - counts[most] - 1 or stands_out)
    return marker if (customary and stands_out) or (apart and (stands_out or customary)) else None
