"""The stop rule: whether every target index is known to the study's precision."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gsa_engine.design.plan import initial_size
from gsa_engine.posterior import LEVELS, IndexEstimates
from gsa_engine.spec import Study

# Warnings under which the intervals may be wrong, and not merely wide.
UNDERMINING = ("poor_fit", "clustered_failures", "dominant_runs", "uncovered_range", "dependent_inputs")
_SHOWN = int(np.flatnonzero(LEVELS == 0.95)[0])


@dataclass(frozen=True)
class StopDecision:
    reached: bool
    half_width: float | None  # how far the widest target's 95% interval reaches from its estimate
    blocked_by: tuple[str, ...]


def least_runs_to_stop(study: Study, inputs: int) -> int:
    """A handful of runs can be fitted perfectly and still have missed a corner in which the simulator differs."""
    return max(initial_size(study, inputs), min(4 * inputs + 16, 400))


def verdict(study: Study, targets: Sequence[IndexEstimates], codes: Sequence[str], *, ready: bool) -> StopDecision:
    """`targets` has each fitted target output's target indices. `ready`: no target output still lacks runs."""
    # Unless the simulator is declared random, its noise may be an effect that the runs have not resolved.
    blocked_by = tuple(code for code in UNDERMINING + ("noisy",) * (not study.stochastic) if code in codes)
    reaches = [np.maximum(one.upper[:, _SHOWN] - one.estimate, one.estimate - one.lower[:, _SHOWN]) for one in targets]
    widest = float(np.concatenate(reaches).max(initial=0)) if targets else None
    reached = ready and study.precision is not None and not blocked_by and (widest or 0) <= study.precision
    return StopDecision(reached, widest, blocked_by)
