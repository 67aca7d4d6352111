"""The ensemble's tuned numbers.

Unless a line says otherwise, they were set on the tuning models and simulators of testbed/models.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class EnsembleTuning:
    # Weights.
    # The evidence counts as that of so many runs. In full it would give one member all the weight, and none is right.
    evidence_runs: float = 5.0
    cv_evidence: float = 0.4  # with gradients, this times −log of the leave-one-out error stands in for the evidence
    optimism_power: float = 2.0  # on that error's optimism: a few values alone are overfitted by more than it says
    unseen_evidence: float = 12.0  # lost for each share of the variance that a member with derivatives calls noise
    negligible_log_weight: float = 4.5  # a member this far behind the best is dropped, to save time
    # Learning a member is given up once it cannot come this near to the best so far. Nearer than the above, since the
    # error that it would have is only guessed at.
    contending_log_weight: float = 3.5
    evidence_slack: float = 0.6  # one that ends this far short of that has its error measured all the same
    least_error: float = 1e-6  # added to each leave-one-out error, so that far smaller ones count as equal
    # Many small terms of members with little weight are most of a prediction's time. Leaving them out adds at most
    # this share of each member's mean squared error to the mixture's.
    prediction_slack: float = 2e-5

    # Calibration.
    derivative_worth: float = 0.3  # in runs, where leave-one-out's optimism is concerned
    # The share of their mean that is added to leave-one-out variances, so that a tiny one cannot set the inflation.
    pooled_variance: float = 0.3
    # The factor on the variance between the members' indices; under 1, since their errors partly cancel in the mean.
    disagreement: float = 0.6
    screening_slack: float = 10.0  # a screened-out input may hold √(this / runs) of the error; heuristic
    shared_variance: float = 0.5  # of the widest index's, times S (1 − S): an unseen tail moves all indices; heuristic
    missed_share: float = 0.8  # of the unexplained variance, that may lie in interactions which no member has
    runs_to_see_interactions: float = 10  # for each input (Loeppky et al. 2009); with fewer, that share grows

    # Sampled indices. These bound the time.
    draws: int = 48  # of each member, behind an interval
    sampling_tolerance: float = 0.25  # the sampling standard error to aim at, as a multiple of √(error / runs)
    # That is for a large total index. Between these two the tolerance falls as the index's root.
    small_index: float = 0.005
    large_index: float = 0.35
    # The leave-one-out error of chosen runs over the error at a new point: they crowd where the model is hardest.
    aimed_pessimism: float = 3.0
    # A member's sampling variance counts by this power of its weight: 2 for independent errors, 1 for equal ones.
    weight_power: float = 1.5
    light_weight: float = 0.15  # up to which the short grid alone may do; its own scatter is a rough guide to its error
    most_rounds: int = 6  # of a long sample: see refinement.py
    control_error: float = 0.004  # a base with a larger error removes too little of the sampling error to pay its time

    # Design; heuristics.
    # Added to the base's weight, where all sum to 1. It assumes the least, so it explores what the others rule out.
    base_design_weight: float = 0.3
    least_design_weight: float = 0.1  # a member with a smaller share of the weight takes no part in choosing runs
    most_runs_for_many: int = 256  # from this many on, the best member chooses alone, to keep a step short


TUNING = EnsembleTuning()
