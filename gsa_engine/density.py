"""The posterior distribution of one index."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from gsa_engine.methods.base import Posterior
from gsa_engine.parts import SCORES, Part
from gsa_engine.summary import ends_at


@dataclass(frozen=True)
class Density:
    estimate: float
    lower: float
    upper: float
    exact: bool  # false: drawn through the method's intervals
    x: list[float]
    density: list[float]
    cumulative: list[float]


def density_of(posterior: Posterior, part: Part, level: float) -> Density:
    shares = posterior.shares([part])
    estimate = np.clip(shares.estimate, 0, 1)
    knots = np.maximum.accumulate(np.r_[shares.lower[0, ::-1], shares.estimate, shares.upper[0]])
    knots += np.arange(len(knots)) * 1e-9
    x = np.linspace(np.clip(knots[0], 0, 1 - 1e-6), np.clip(knots[-1], 1e-6, 1), 101)
    cumulative = special.ndtr(np.interp(x, knots, np.r_[-SCORES[::-1], 0, SCORES]))
    lower, upper = (float(ends_at(estimate, ends, level)[0]) for ends in (shares.lower, shares.upper))
    return Density(
        float(estimate[0]), lower, upper, False, x.tolist(), np.gradient(cumulative, x).tolist(), cumulative.tolist()
    )
