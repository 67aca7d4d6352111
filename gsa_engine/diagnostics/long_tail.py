"""`long_tail`: much of the output's variance lies far beyond the runs, in the tail of an unbounded input.

A sample cannot judge this, since it misses the same tail, and a surrogate flattens or runs wild out there. So the
surrogate is read only up to the last run, along a few directions in the inputs' normal scores, and the growth that it
shows there is carried on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special, stats

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import FitWarning
from gsa_engine.core.sequences import sobol_points
from gsa_engine.diagnostics.blind_spot import BlindSpot, some_of
from gsa_engine.inputs import Space
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.inputs.marginals import Marginal, to_unit_cube

# Where "far" begins, in normal scores: a unit past the last run, within these limits. A quadratic response to a normal
# input has under 5% of its variance beyond the first, and no sample of a surrogate reaches past the second.
_TRUSTED_REACH, _NEAREST_FAR, _FARTHEST_NEAR = 1.0, 3.5, 4.0
_READ_AT = np.array([0.5, 0.75, 1.0])  # of the way from the median to the last run
_LEAST_SHARE = 0.15  # of the variance; below it the surrogate's own intervals held in benchmarks/accuracy/trust.py
_HEAVY_INPUT = 0.02  # the share of an input's own variance beyond _NEAREST_FAR; a lognormal with log_std 0.7 has that
_EXTREME_INPUT = 0.25  # the same; a lognormal with log_std 1.4
_HEAVY_RESULTS = 6  # the largest deviation from the median over the median one; a normal sample of 100 has about 4
_STEEPEST = 8.0  # growth of the log mean square per unit of score: that of a lognormal with log_std 4
_SLOPE_SLACK = 1.15  # heuristic: in an extreme tail, a growth that is read a tenth too low hides most of the variance
_LEVEL_SLACK = 3.0  # heuristic: there one or two runs show the effect, and a surrogate shrinks it
_FAINT = 10.0  # squared errors, under which a mean square change is too faint to show its growth; heuristic
_STEEP_SHARE = 0.8  # of proportional growth; a response in the logarithm of an extreme input has 0.6 or less
_EXACT = 1e-6  # a leave-one-out error, over the variance, below which a surrogate counts as exact
_UNBOUNDED_VARIANCE = 1e100  # of a tail about which the runs say nothing; finite, so that its share is 1 and not NaN
_SLOPE_STEP = 0.05  # of the way beyond the runs, back from their edge
_MOST_INPUTS, _MOST_PAIRED = 8, 3
_POINTS = 32  # over which the other directions are averaged
_SCORES = np.linspace(0, 14, 281)


@dataclass(frozen=True)
class _Tail:
    direction: Vector  # a unit vector in the inputs' normal scores
    near: float  # the mean square change of the output along it, from scores that the runs vouch for
    far: float  # and from those beyond


def check(
    mean_at: Callable[[Matrix], Vector],
    variance: float,
    error: float,
    distribution: InputDistribution,
    X: Matrix,
    y: Vector,
) -> BlindSpot | None:
    """For a surrogate, with this mean, variance and squared error, of the results y (runs,) at X (runs, inputs)."""
    marginals = distribution.marginals
    unbounded = np.array([not np.isfinite(one.support).all() for one in marginals])
    if not unbounded.any():
        return None
    scores = special.ndtri(np.clip(to_unit_cube(marginals, X), 1e-12, 1 - 1e-12))
    heaviness = np.array([_own_far_share(one) if open_ else 0 for one, open_ in zip(marginals, unbounded, strict=True)])
    heavy = [k for k in np.argsort(-heaviness)[:_MOST_INPUTS] if heaviness[k] > _HEAVY_INPUT]
    extreme, growths = heaviness > _EXTREME_INPUT, np.zeros(len(marginals))
    growths[heavy] = [_own_growth(marginals[k]) for k in heavy]
    # Downwards too: a response that divides by a lognormal input has its long tail where that input is small.
    directions = [sign * np.eye(1, len(marginals), k)[0] for k in heavy for sign in (1, -1)]
    # Two long tails may multiply, where neither shows much alone.
    pairs = combinations(directions[: 2 * _MOST_PAIRED], 2)
    directions += [(first + second) / np.sqrt(2) for first, second in pairs if not first @ second]
    deviations = np.abs(y - np.median(y))
    if deviations.max() > _HEAVY_RESULTS * np.median(deviations):  # several mild tails may multiply into a long one
        ranks = special.ndtri(stats.rankdata(y * stats.skew(y)) / (len(y) + 1))
        towards_extremes = unbounded * np.linalg.lstsq(scores - scores.mean(axis=0), ranks)[0]
        directions.append(towards_extremes / max(np.linalg.norm(towards_extremes), 1e-300))
    if not directions:
        return None
    lasts = (np.array(directions) @ scores.T).max(axis=1)
    tails = [
        _tail(one, last, squares, error, 2 * np.abs(one) @ growths if extreme[np.abs(one).argmax()] else 0.0)
        for one, last, squares in zip(
            directions, lasts, _mean_squares(mean_at, distribution, directions, lasts), strict=True
        )
    ]
    shares = [tail.far / (tail.far + max(tail.near, variance)) for tail in tails]
    if max(shares) < _LEAST_SHARE:
        return None
    return _blind_spot(max(shares), distribution.names, np.abs(tails[int(np.argmax(shares))].direction))


def check_extrapolation(mean_at: Callable[[Matrix], Vector], error: float, space: Space, X: Matrix) -> BlindSpot | None:
    """The variance that a surrogate owes to bending beyond the runs, where a polynomial runs wild.

    `error` is its leave-one-out error over the variance. Only a surrogate that is exact is believed out there.
    """
    if error < _EXACT or all(
        np.isfinite(marginal.support).all() and not marginal.estimated for marginal in space.marginals
    ):
        return None
    points, ordered = space.dependence.sample, np.array([marginal.ordered for marginal in space.marginals])
    steps = (points - np.clip(points, X.min(axis=0), X.max(axis=0))) * ordered
    if not (beyond := steps.any(axis=1)).any():
        return None
    y, edge = mean_at(points), (points - steps)[beyond]
    at_edge, inside = mean_at(edge), mean_at(np.clip(edge - _SLOPE_STEP * steps[beyond], X.min(axis=0), X.max(axis=0)))
    bends = (y[beyond] - at_edge - (at_edge - inside) / _SLOPE_STEP) ** 2
    if (share := min(bends.sum() / max(len(y) * y.var(), 1e-300), 1)) < _LEAST_SHARE:
        return None
    return _blind_spot(share, space.varying_names, bends @ (steps[beyond] != 0))


def _blind_spot(share: float, inputs: Sequence[str], weights: Vector) -> BlindSpot:
    """`weights` (inputs,) are each input's part in the tail. The warning names those over a third of the largest."""
    names = [inputs[k] for k in np.argsort(-weights) if weights[k] > weights.max() / 3]
    message = (
        f"Roughly {min(share, 0.99):.0%} of the output's variance lies far beyond the runs, in the tail of "
        f"{some_of(names)}, so the indices describe rare values that nothing has checked. The intervals are widened "
        'for that. Use "transform": "log" if the output is positive, or bound the input with "lower" and "upper".'
    )
    return BlindSpot(FitWarning("long_tail", message), min(2 * share, 1.0))


def _own_far_share(marginal: Marginal) -> float:
    nodes, weights = marginal.quadrature
    squares = weights * ((nodes - weights @ nodes) / np.abs(nodes).max()) ** 2
    return float(squares[nodes > marginal.quantile(special.ndtr(np.array([_NEAREST_FAR])))].sum() / squares.sum())


def _own_growth(marginal: Marginal) -> float:
    """Of the input's logarithm, for each unit of normal score far out: a lognormal's log_std."""
    median, near, far = marginal.quantile(special.ndtr(np.array([0.0, 3.0, 4.0])))
    return float(np.log((far - median) / (near - median)))


def _mean_squares(
    mean_at: Callable[[Matrix], Vector], distribution: InputDistribution, directions: list[Vector], lasts: Vector
) -> Matrix:
    """Of the output's change along each direction, from the median to each of `_READ_AT` (directions, 3)."""
    base = special.ndtri(sobol_points(len(distribution.marginals), _POINTS, 0))
    scores = [
        base + np.outer(step - base @ direction, direction)
        for direction, last in zip(directions, lasts, strict=True)
        for step in np.r_[0, last * _READ_AT]
    ]
    values = mean_at(distribution.from_unit_cube(special.ndtr(np.vstack(scores)))).reshape(len(lasts), -1, _POINTS)
    return np.asarray(np.mean((values[:, 1:] - values[:, :1]) ** 2, axis=2))


def _tail(direction: Vector, last: float, mean_squares: Vector, error: float, proportional: float) -> _Tail:
    """`last` is the farthest run's score along the direction, and `error` the surrogate's squared error.

    `proportional` is 0 for a mild tail. For an extreme one it is the growth of the log mean square of a response in
    proportion to the inputs.
    """
    # Runs that end so soon show no growth. An extreme tail may then hold any variance; a milder one is left to
    # `uncovered_range`.
    if last < 1:
        return _Tail(direction, 0.0, _UNBOUNDED_VARIANCE if proportional else 0.0)
    step, level = last * (_READ_AT[1] - _READ_AT[0]), mean_squares[-1] + 1e-300
    earlier, later = np.diff(np.log(mean_squares + 1e-300)) / step
    if not proportional:
        # A power of the score bends down in logarithms, and an exponential is straight. Nothing is let bend up.
        bend = min((later - earlier) / step, 0)
        slope = later + bend * step / 2
    else:  # a surrogate bends here for want of runs, so the steepest growth that was seen is carried on
        bend, slope = 0, _SLOPE_SLACK * max(earlier, later)
        # An effect that is lost in the error, or is already steep, may well be in proportion to the inputs.
        if level < _FAINT * error or slope > _STEEP_SHARE * proportional:
            level, slope = _LEVEL_SLACK * (level + error), max(slope, proportional)
    beyond = _SCORES - last
    growth = min(slope, _STEEPEST) * beyond + bend * beyond**2 / 2
    density = level * np.exp(growth - _SCORES**2 / 2) / np.sqrt(2 * np.pi)
    far = np.clip(last + _TRUSTED_REACH, _NEAREST_FAR, _FARTHEST_NEAR) < _SCORES
    return _Tail(direction, float(density[~far].sum() * _SCORES[1]), float(density[far].sum() * _SCORES[1]))
