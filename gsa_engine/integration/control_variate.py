"""A cheap polynomial copy of a function, on which most of the sampling is done.

An estimate is then that of the copy on many points, plus the difference between the two on a few. A poor copy costs
precision, which the jackknife sees, and causes no bias.
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy import linalg, special, stats

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.chunks import in_chunks
from gsa_engine.core.sequences import sobol_points
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.integration.integrand import Integrand, when_needed
from gsa_engine.posterior import Draws, Functions

# These keep the copy's fit to a tenth of a second, and its evaluation to a microsecond a point.
_POINTS = 2048
_MOST_MAIN_TERMS, _MOST_DEGREE = 240, 9
_MOST_PAIR_TERMS, _MOST_PAIR_DEGREE, _MOST_PAIRED = 280, 6, 8
_MOST_IN_TRIPLES = 6
_AT_A_TIME = 2048  # points
_RIDGE = 1e-7
_EFFORT, _LEAST_POINTS = 8, 512  # so it affords many more points than the function itself
_SPREAD = 1.3  # of the sample's normal scores, so that it covers the tails of the larger samples
# A skewed function is copied as the logarithm of its distance from a floor. The floors that are tried lie so far below
# its least value, in units of the way from there to its median.
_FLOORS = np.array([1e4, 3, 1, 0.3, 0.1, 0.03, 0.01])


def control_for(integrand: Integrand) -> Integrand:
    """The control variate of an integrand that has one function with one coordinate."""

    def functions() -> Draws:
        copy = _cheap_copy(integrand.values, integrand.distribution)
        return lambda X: copy(X)[..., None]

    effort = _EFFORT * integrand.effort
    return replace(integrand, functions=when_needed(functions), effort=effort, least_points=_LEAST_POINTS)


def _cheap_copy(function: Functions, distribution: InputDistribution) -> Functions:
    """Of one function: by least squares, its main effects and the interactions of its leading inputs."""
    count, marginals = len(distribution.names), distribution.marginals
    X = distribution.from_unit_cube(special.ndtr(_SPREAD * special.ndtri(sobol_points(count, _POINTS, 2))))
    y, degree = function(X)[0], int(np.clip(_MOST_MAIN_TERMS // count, 1, _MOST_DEGREE))
    if not np.ptp(y) > 0:
        return function
    logarithmic = np.flatnonzero([marginal.logarithmic for marginal in marginals])

    def coordinates(X: Matrix) -> Matrix:
        T = np.array(X.T, order="C")
        T[logarithmic] = np.log(np.maximum(T[logarithmic], 1e-300))
        return T

    low, high = np.quantile(coordinates(X), [0, 1], axis=1)[..., None]

    def polynomials(X: Matrix, dtype: type = float) -> Matrix:
        """Chebyshev polynomials (degree, inputs, points). Beyond the sample only the straight line goes on."""
        line = ((2 * coordinates(X) - low - high) / np.where(high > low, high - low, 1)).astype(dtype)
        values: Matrix = np.empty((degree + 1, *line.shape), dtype)
        values[0], values[1] = 1, np.clip(line, -1, 1)
        twice = 2 * values[1]
        for k in range(2, degree + 1):
            np.multiply(twice, values[k - 1], out=values[k])
            values[k] -= values[k - 2]
        values[1] = line
        return values[1:]

    # The terms: main effects, then products of two and of three of the inputs whose main effects are largest.
    at_sample = polynomials(X)
    flat = at_sample.reshape(-1, _POINTS)
    effects = np.einsum("di,dip->ip", _least_squares(flat, y).reshape(degree, count), at_sample)
    leading = np.argsort(-effects.var(axis=1), kind="stable")[:_MOST_PAIRED]
    pairs = list(itertools.combinations(range(len(leading)), 2))
    paired_degree = int(min((_MOST_PAIR_TERMS / max(len(pairs), 1)) ** 0.5, _MOST_PAIR_DEGREE, degree))
    factors = at_sample[:paired_degree, leading].reshape(-1, _POINTS)
    owners = np.tile(np.arange(len(leading)), paired_degree)
    left, right = np.nonzero(owners[:, None] < owners)
    triples = np.array(list(itertools.combinations(leading[:_MOST_IN_TRIPLES], 3)), int).reshape(-1, 3)
    terms = np.vstack([flat, factors[left] * factors[right], at_sample[0][triples].prod(axis=1)])

    # One fit for each floor, of which the best in the function's own unit is kept.
    sign = -1 if stats.skew(y) < 0 else 1
    least = (sign * y).min()
    floors = least - _FLOORS * max(np.median(sign * y) - least, 0.01 * y.std())
    logs = np.log(sign * y[:, None] - floors)
    fits = _least_squares(terms, logs)
    offsets = logs.mean(axis=0) - terms.mean(axis=1) @ fits
    best = np.argmin(np.abs(np.exp(offsets + terms.T @ fits) - np.exp(logs)).mean(axis=0))
    of_mains, of_pairs, of_triples = np.split(fits[:, best].astype(np.float32), [len(flat), len(flat) + len(left)])
    quadratic, ceiling = np.zeros((len(owners), len(owners)), np.float32), logs[:, best].max() + 1
    quadratic[left, right] = of_pairs

    def copy(X: Matrix) -> Matrix:
        """What varies is summed in single precision, which is twice as fast."""
        values = polynomials(X, np.float32)
        factors, (a, b, c) = values[:paired_degree, leading].reshape(-1, len(X)), values[0][triples.T]
        terms = of_mains @ values.reshape(-1, len(X)) + of_triples @ (a * b * c)
        logarithm = offsets[best] + (terms + np.einsum("kp,kp->p", quadratic @ factors, factors)).astype(float)
        return np.asarray(sign * (floors[best] + np.exp(np.minimum(logarithm, ceiling))))[None]

    return lambda X: in_chunks(copy, X, _AT_A_TIME)


def _least_squares(terms: Matrix, y: Matrix) -> Matrix:
    """The coefficients of the terms (terms, points), beside a constant. y is (points,) or (points, several)."""
    centred = terms - terms.mean(axis=1, keepdims=True)
    gram = centred @ centred.T + _RIDGE * len(y) * np.eye(len(terms))
    return np.asarray(linalg.cho_solve(linalg.cho_factor(gram), centred @ (y - y.mean(axis=0)), check_finite=False))
