"""The features' tuned numbers. All are heuristics, set on benchmarks/models/tuning.py."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FeaturesTuning:
    # Draws of a step's edge, by a Markov chain.
    edge_draws: int = 128  # behind a prediction's variance
    edge_steps: int = 60
    edge_spread: float = 2.0  # beside the classifier's posterior, before the runs' sides cut it
    least_edge_size: float = 0.1  # in design, the prior spread of an edge's idle parameters, relative to the others


TUNING = FeaturesTuning()
