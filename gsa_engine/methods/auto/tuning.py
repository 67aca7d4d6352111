"""The ensemble's tuned numbers. Unless a line says otherwise, they were set on the tuning models and simulators."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EnsembleTuning:
    # Weights.
    negligible_log_weight: float = 4.5  # a member this far behind the best is dropped, to save time
    least_error: float = 1e-6  # smaller left-out errors count as equal

    # Calibration.
    pooled_variance: float = 0.3  # share of their mean that is added to left-out variances, lest one tiny one rule
    disagreement: float = 0.6  # on the variance between the members' indices, whose errors partly cancel in the mean
    missed_share: float = 0.8  # of the unexplained variance, that may lie in interactions which no member has

    # Sampled indices. These bound the time.
    draws: int = 48  # of each member, behind an interval
    sampling_tolerance: float = 0.25  # the sampling error to aim at, beside that of the fit
    most_rounds: int = 16

    # Design; heuristics.
    base_design_weight: float = 0.3  # beside the members' 1: it assumes the least, so it keeps them from blind spots
    least_design_weight: float = 0.1
    most_runs_for_many: int = 256  # beyond them the best member chooses alone, to keep a step short


TUNING = EnsembleTuning()
