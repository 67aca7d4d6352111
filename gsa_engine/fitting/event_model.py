"""From an event's definition and its parent's fit to a limit state on the posterior's own scale."""

from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.events.limit_state import LimitState
from gsa_engine.fitting.scalar import ScalarFit
from gsa_engine.measures.protocol import mean_and_draws
from gsa_engine.outputs.event import Event

_DRAWS = 128  # more than a measure takes, since they also give the covariances that the design needs
_LEAST_NOISE_RUNS, _NOISE_SHARE = 24, 0.5  # the runs nearest to the threshold, from which the noise there is judged
_PLATEAU_RUNS = 3
_PLATEAU_EXCESS = 3  # a plateau holds so many times the runs of any other value; a count's values all recur


def limit_state_of(event: Event, parent: ScalarFit) -> LimitState:
    """Raises Unsupported if the parent has no surrogate."""
    band = _between_values(event, parent.data.values)
    finite = np.isfinite(band)
    band[finite] = (parent.data.output.encoding.encode(band[finite]) - parent.learned.centre) / parent.learned.scale
    (low, high), surrogate = band.tolist(), parent.surrogate
    state = LimitState(mean_and_draws(surrogate, _DRAWS), low, high, mean=lambda X: surrogate.mean_at(X)[None])
    return replace(state, noise=_noise_near(state, parent)) if parent.training.stochastic else state


def constant_limit_state(event: Event, value: float) -> LimitState:
    """For an output that has had this value in every run."""

    def functions(X: Matrix) -> Matrix:
        return np.full((1 + _DRAWS, len(X)), value)

    return LimitState(functions, *event.band)


def on_plateau(event: Event, values: Vector) -> tuple[float, int] | None:
    """A threshold that many runs of an otherwise continuous output give exactly, and their number."""
    distinct, counts = np.unique(values, return_counts=True)
    for end in event.band:
        tied, others = int(counts[distinct == end].sum()), counts[distinct != end]
        if len(others) and tied >= max(_PLATEAU_RUNS, _PLATEAU_EXCESS * others.max()):
            return end, tied
    return None


def _between_values(event: Event, values: Vector) -> Vector:
    """The band, with a continuity correction: more than 3 of a count is more than 3.5 of its smooth surrogate."""
    low, high = event.band
    inside, band = values[(low < values) & (values < high)], np.array(event.band)
    if len(inside) and len(np.unique(values)) < len(values):
        for side, nearest, outside in (
            (0, inside.min(), values[values <= low]),
            (1, inside.max(), values[values >= high]),
        ):
            last = outside[np.abs(outside - nearest).argmin()] if len(outside) else np.nan
            if last == band[side] or min(np.sum(values == last), np.sum(values == nearest)) > 1:
                band[side] = (last + nearest) / 2
    return band


def _noise_near(state: LimitState, parent: ScalarFit) -> Vector:
    """The noise's standard deviation near the threshold, then a draw of it for each function.

    Noise often grows with the output, so its mean variance is scaled by the left-out residuals of the nearest runs.
    """
    residuals = parent.surrogate.left_out()
    distances = np.abs(state.margin(parent.training.y - residuals))
    near = np.argsort(distances, kind="stable")[: max(_LEAST_NOISE_RUNS, int(_NOISE_SHARE * len(residuals)))]
    variance = parent.surrogate.moments().noise * np.mean(residuals[near] ** 2) / max(np.mean(residuals**2), 1e-300)
    ratios = len(near) / np.random.default_rng(0).chisquare(len(near), _DRAWS)
    return np.asarray(np.sqrt(max(variance, 1e-24) * np.r_[1, ratios]))
