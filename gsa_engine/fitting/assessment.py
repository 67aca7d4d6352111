"""What a fitted output comes to: its indices, its quality figures and its warnings."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics.results import dominance_warnings, explains_nothing, fit_warnings
from gsa_engine.fitting.catalog import Entry, pair_entries, single_entries
from gsa_engine.fitting.response import Fitted
from gsa_engine.posterior import (
    LEVELS,
    IndexEstimates,
    Posterior,
    VarianceComponent,
)


@dataclass(frozen=True)
class Findings:
    entries: list[Entry]
    shares: IndexEstimates  # within [0, 1]
    q2: float | None
    noise: float
    warnings: list[FitWarning]


def findings(fitted: Fitted, unseen: float) -> Findings:
    """`unseen` is the share of the inputs' space that lies beyond the runs."""
    response, posterior, data = fitted.response, fitted.posterior, fitted.data
    space, moments = response.space, posterior.moments()
    surrogate = posterior.as_surrogate()
    q2 = float(1 - np.mean(surrogate.left_out() ** 2) / np.var(data.y)) if surrogate else None
    # A surrogate cannot tell how wrong it is where it extrapolates, or where it has found nothing.
    margin = 1.0 if q2 is not None and explains_nothing(q2, len(data.y)) else unseen

    entries = [entry for entry in single_entries(response.study, space) if posterior.can_estimate(entry.component)]
    shares = _bounded(posterior, [entry.component for entry in entries], len(space.marginals), margin)
    totals = shares.estimate[len(space.names) :][space.varying]
    pairs = [entry for entry in pair_entries(space, totals) if posterior.can_estimate(entry.component)]
    more = _bounded(posterior, [entry.component for entry in pairs], len(space.marginals), margin)
    estimate = np.r_[shares.estimate, more.estimate]
    if surrogate:  # true of their models, but for rounding and sampling error
        first, total = estimate[: len(space.names)], estimate[len(space.names) : 2 * len(space.names)]
        first /= max(first.sum() * (1 + 1e-15 * (np.count_nonzero(first) > 1)), 1)
        np.maximum(total, first, out=total)

    noise = moments.noise / max(moments.noise + moments.variance, 1e-300)
    warnings = [
        *fit_warnings(q2, noise, len(data.y), stochastic=data.stochastic),
        *dominance_warnings(response.ids[fitted.order], data.X, response.values[fitted.order], data.y),
        *posterior.warnings(),
    ]
    joined = IndexEstimates(estimate, np.vstack([shares.lower, more.lower]), np.vstack([shares.upper, more.upper]))
    return Findings(entries + pairs, joined, q2, noise, warnings)


def _bounded(posterior: Posterior, components: list[VarianceComponent], inputs: int, margin: float) -> IndexEstimates:
    """The shares, widened by the margin, within [0, 1]. A part of no input is exactly 0, and one of all exactly 1."""
    estimate = np.array([float(component.is_whole(inputs)) for component in components])
    lower, upper = (np.repeat(estimate[:, None], len(LEVELS), axis=1) for _ in range(2))
    unsure = [k for k, component in enumerate(components) if component.inputs and not estimate[k]]
    if unsure:
        shares = posterior.indices([components[k] for k in unsure])
        estimate[unsure] = np.clip(np.nan_to_num(shares.estimate), 0, 1)
        lower[unsure] = np.clip(np.nan_to_num(shares.lower, nan=0) - margin, 0, estimate[unsure, None])
        upper[unsure] = np.clip(np.nan_to_num(shares.upper, nan=1) + margin, estimate[unsure, None], 1)
    return IndexEstimates(estimate, lower, upper)
