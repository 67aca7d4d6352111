"""The event's indicator under the posterior mean, as a function on a weighted sample."""

from dataclasses import replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.events.sampling import NEGLIGIBLE, EventSample, resampled
from gsa_engine.measures.weighted import Sampler, WeightedFunction
from gsa_engine.posterior import Functions


def weighted_indicator(sample: EventSample, mean: Functions) -> WeightedFunction:
    """`mean` is the first of the sample's functions, on its own."""
    state = replace(sample.state, noise=None if sample.state.noise is None else sample.state.noise[:1])
    q, p = sample.chances[0], float(sample.probabilities[0])
    inside = q * sample.weights / max(p, NEGLIGIBLE)

    def picking(chances: Vector) -> Sampler:
        def points(count: int) -> tuple[Matrix, Vector]:
            rows = np.random.default_rng(0).permutation(resampled(chances, count))
            return sample.X[rows], sample.weights[rows] / chances[rows] / count

        return points

    variance = max(float(sample.weights @ q**2) - p**2, 0) if p > NEGLIGIBLE else 0.0
    everywhere = picking((inside + 1 / len(q)) / 2)
    return WeightedFunction(lambda X: state.chance(mean(X)), sample.distribution, variance, picking(inside), everywhere)
