"""What a fitted output comes to: its indices, its quality figures and its warnings."""

from dataclasses import dataclass

import numpy as np

from gsa_engine.catalog import Entry, pair_entries, single_entries
from gsa_engine.diagnostics.results import dominance_cautions, explains_nothing, fit_cautions
from gsa_engine.methods.base import Caution, Posterior, Surrogate
from gsa_engine.parts import LEVELS, Part, Shares
from gsa_engine.response import Fitted


@dataclass(frozen=True)
class Findings:
    entries: list[Entry]
    shares: Shares  # within [0, 1]
    q2: float | None
    noise: float
    cautions: list[Caution]


def findings(fitted: Fitted, unseen: float) -> Findings:
    """`unseen` is the share of the inputs' space that lies beyond the runs."""
    response, posterior, sample = fitted.response, fitted.posterior, fitted.sample
    space, moments = response.space, posterior.moments()
    q2 = float(1 - np.mean(posterior.left_out() ** 2) / np.var(sample.y)) if isinstance(posterior, Surrogate) else None
    # A surrogate cannot tell how wrong it is where it extrapolates, or where it has found nothing.
    margin = 1.0 if q2 is not None and explains_nothing(q2, len(sample.y)) else unseen

    entries = [entry for entry in single_entries(response.study, space) if posterior.can_estimate(entry.part)]
    shares = _bounded(posterior, [entry.part for entry in entries], len(space.laws), margin)
    totals = shares.estimate[len(space.names) :][space.varying]
    pairs = [entry for entry in pair_entries(space, totals) if posterior.can_estimate(entry.part)]
    more = _bounded(posterior, [entry.part for entry in pairs], len(space.laws), margin)
    estimate = np.r_[shares.estimate, more.estimate]
    if isinstance(posterior, Surrogate):  # true of their models, but for rounding and sampling error
        first, total = estimate[: len(space.names)], estimate[len(space.names) : 2 * len(space.names)]
        first /= max(first.sum() * (1 + 1e-15 * (np.count_nonzero(first) > 1)), 1)
        np.maximum(total, first, out=total)

    noise = moments.noise / max(moments.noise + moments.variance, 1e-300)
    cautions = [
        *fit_cautions(q2, noise, len(sample.y), stochastic=sample.stochastic),
        *dominance_cautions(response.ids[fitted.order], sample.X, response.values[fitted.order], sample.y),
        *posterior.cautions(),
    ]
    joined = Shares(estimate, np.vstack([shares.lower, more.lower]), np.vstack([shares.upper, more.upper]))
    return Findings(entries + pairs, joined, q2, noise, cautions)


def _bounded(posterior: Posterior, parts: list[Part], inputs: int, margin: float) -> Shares:
    """The shares, widened by the margin, within [0, 1]. A part of no input is exactly 0, and one of all exactly 1."""
    estimate = np.array([float(len(part.inputs) == inputs and part.kind != "exactly") for part in parts])
    lower, upper = (np.repeat(estimate[:, None], len(LEVELS), axis=1) for _ in range(2))
    unsure = [k for k, part in enumerate(parts) if part.inputs and not estimate[k]]
    if unsure:
        shares = posterior.shares([parts[k] for k in unsure])
        estimate[unsure] = np.clip(np.nan_to_num(shares.estimate), 0, 1)
        lower[unsure] = np.clip(np.nan_to_num(shares.lower, nan=0) - margin, 0, estimate[unsure, None])
        upper[unsure] = np.clip(np.nan_to_num(shares.upper, nan=1) + margin, estimate[unsure, None], 1)
    return Shares(estimate, lower, upper)
