"""The closed index of any set of inputs under any joint distribution, and the indices that follow from it.

Notation:

    c(u)     Var E[y | x_u] / Var y, the closed index of the set u
    y, y′    a function at two independent points
    y_u      the function at the first point's x_u, with the other inputs drawn again given those
    player   an input, or several idle ones taken together

Then first = c({i}), total = 1 − c(all but i), and the Shapley effect is the mean of c(u ∪ {i}) − c(u) over the orders
of the players, u being those before i.

The Shapley effect is taken as (first + total)/2 plus a remainder. Over an order and its reverse, that remainder
is exactly 0, point by point, unless three or more players act together. So a few orders are enough, and each batch of
points takes another.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.core.sequences import sobol_sequence
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.posterior import Functions

SEGMENTS = 8  # of the points, which the jackknife leaves out in turn
_MOST_ENUMERATED = 5  # players up to which every order is taken: that needs at most twice the evaluations of one pair
_MOST_ROWS, _MOST_VALUES = 2**14, 2**21  # of one call of the functions: points, and points × inputs
_FEW_INPUTS = 12  # with more, the idle ones become one player
_SCREENING_POINTS = 64
_IDLE_SHARE = 1e-3  # of the variance, which all the idle inputs together may move


@dataclass(frozen=True)
class VarianceShares:
    """The indices of several functions."""

    first: Matrix  # (functions, inputs)
    total: Matrix
    shapley: Matrix
    closed: Matrix  # of the further sets that were asked for (functions, sets)
    mean: Vector  # (functions,)
    variance: Vector


@dataclass(frozen=True)
class _Sums:
    """Means over one batch of points, for each function (first axis). y is centred near its mean."""

    mean: Vector  # of (y + y′)/2
    square: Vector  # of (y² + y′²)/2
    products: Matrix  # of y (y_u − y′), for the sets that every batch has
    distances: Matrix  # of (y − y_u)²/2
    remainder: Matrix  # of each player's Shapley effect, over the orders in which it is neither first nor last
    remainder_scale: Matrix  # of y (y − y′), times the share of those orders


@dataclass(frozen=True)
class ClosedIndices:
    """Estimates on a growing number of quasi-random points, which are common to all the functions."""

    functions: Functions
    distribution: InputDistribution
    players: Mask  # the inputs of each (players, inputs)
    further: Mask  # other sets whose closed index is wanted (sets, inputs)
    batch_size: int
    centre: Matrix | None = None  # (functions, 1)
    batches: tuple[_Sums, ...] = ()

    @property
    def points(self) -> int:
        """How many have been used."""
        return len(self.batches) * self.batch_size

    @property
    def evaluations_per_point(self) -> int:
        """Of the functions."""
        return 2 + len(self._common_sets) + len(_orders(len(self.players), 0)[0])

    @cached_property
    def _common_sets(self) -> Mask:
        return np.vstack([self.players, ~self.players, self.further])

    def on(self, points: int) -> Self:
        """With the points brought up to this number, a multiple of SEGMENTS × `batch_size`."""
        cube = sobol_sequence(2 * self.players.shape[1], 0)(self.points, points - self.points)
        X, U = self.distribution.from_unit_cube(cube[:, 0::2]), cube[:, 1::2]
        y, other = self.functions(X), self.functions(self.distribution.from_unit_cube(U))
        centre = (y + other).mean(axis=1, keepdims=True) / 2 if self.centre is None else self.centre
        batches = list(self.batches)
        for rows in np.arange(len(X)).reshape(-1, self.batch_size):
            batches.append(
                self._sums(len(batches), X[rows], U[rows], y[:, rows] - centre, other[:, rows] - centre, centre)
            )
        return replace(self, centre=centre, batches=tuple(batches))

    def _sums(self, number: int, X: Matrix, U: Matrix, y: Matrix, other: Matrix, centre: Matrix) -> _Sums:
        count, common = len(self.players), len(self._common_sets)
        coalitions, weights, share = _orders(count, number * (count > _MOST_ENUMERATED))
        sets = np.vstack([self._common_sets, coalitions @ self.players])
        products, distances = [], []
        for chunk in _chunks(sets, X):
            y_u = _keeping(self.functions, self.distribution, X, U, chunk) - centre[:, None]
            products.append(np.einsum("fp,fsp->fs", y, y_u - other[:, None]) / len(X))
            distances.append(((y_u - y[:, None]) ** 2).mean(axis=2) / 2)
        v, whole = np.hstack(products), (y * (y - other)).mean(axis=1, keepdims=True)
        alone, without = v[:, :count], v[:, count : 2 * count]
        gains = np.hstack([alone, without, v[:, common:]]) @ weights
        return _Sums(
            (y + other).mean(axis=1) / 2,
            (y**2 + other**2).mean(axis=1) / 2,
            v[:, :common],
            np.hstack(distances)[:, :common],
            gains - share * (alone + whole - without) / 2,
            share * whole,
        )

    def shares(self, without_segment: int | None = None) -> VarianceShares:
        """The indices. Inputs that form one player share its indices equally."""
        assert self.centre is not None
        kept = [one for k, one in enumerate(self.batches) if k * SEGMENTS // len(self.batches) != without_segment]
        sums = _Sums(*(np.mean(column, axis=0) for column in zip(*(vars(one).values() for one in kept), strict=True)))
        variance, count = np.maximum(sums.square - sums.mean**2, 1e-300), len(self.players)
        # The first formula is precise for a small index, and the second for a large one.
        small, large = sums.products / variance[:, None], 1 - sums.distances / variance[:, None]
        closed = np.clip(small + np.clip(small, 0, 1) * (large - small), 0, 1)
        first, total = closed[:, :count], 1 - closed[:, count : 2 * count]
        remainder = (
            max(1 - 2 / count, 0) * sums.remainder / np.where(sums.remainder_scale > 0, sums.remainder_scale, np.inf)
        )
        spread = self.players / self.players.sum(axis=1, keepdims=True)
        shapley = summing_to_one((first + total) / 2 + remainder)
        mean = self.centre[:, 0] + sums.mean
        return VarianceShares(first @ spread, total @ spread, shapley @ spread, closed[:, 2 * count :], mean, variance)


def summing_to_one(effects: Matrix) -> Matrix:
    """Estimates of Shapley effects (…, inputs), made nonnegative and scaled to the sum that the true ones have."""
    effects = np.maximum(effects, 0)
    return np.asarray(effects / np.maximum(effects.sum(axis=-1, keepdims=True), 1e-300))


def players_of(functions: Functions, distribution: InputDistribution) -> Mask:
    """Each input on its own (players, inputs), except that among many the idle ones come last, as one.

    An input is idle if neither learning it nor drawing it again moves the functions.
    """
    alone = np.eye(len(distribution.names), dtype=bool)
    if len(alone) <= _FEW_INPUTS:
        return alone
    cube = sobol_sequence(2 * len(alone), 1)(0, _SCREENING_POINTS)
    X, U = distribution.from_unit_cube(cube[:, 0::2]), cube[:, 1::2]
    y, other = functions(X), functions(distribution.from_unit_cube(U))
    moved = np.zeros(len(alone))
    for sets, reference in ((alone, other), (~alone, y)):
        changes = (_keeping(functions, distribution, X, U, chunk) - reference[:, None] for chunk in _chunks(sets, X))
        moved += np.concatenate([(change**2).mean(axis=(0, 2)) for change in changes])
    order = np.argsort(moved, kind="stable")
    idle = np.isin(np.arange(len(alone)), order[np.cumsum(moved[order]) < _IDLE_SHARE * np.mean((y - other) ** 2)])
    return np.vstack([alone[~idle], idle]) if idle.sum() > 1 else alone


def _chunks(sets: Mask, X: Matrix) -> Sequence[Mask]:
    size = max(min(_MOST_ROWS // len(X), _MOST_VALUES // X.size), 1)
    return [sets[start : start + size] for start in range(0, len(sets), size)]


def _keeping(functions: Functions, distribution: InputDistribution, X: Matrix, U: Matrix, sets: Mask) -> Matrix:
    """y_u (functions, sets, points)."""
    repeats = (len(sets), 1)
    drawn = distribution.conditional(np.tile(X, repeats), np.repeat(sets, len(X), axis=0), np.tile(U, repeats))
    return functions(drawn).reshape(-1, len(sets), len(X))


@lru_cache(maxsize=256)
def _orders(count: int, batch: int) -> tuple[Mask, Matrix, Vector]:
    """A batch's orders of `count` players, as three arrays.

    The coalitions that they pass through, but for single players and their complements (coalitions, players); the
    weights that turn c of the single players, their complements and those coalitions into each player's mean gain;
    and the share of the orders in which each player is neither first nor last, the only ones that the gain counts.
    """
    if count <= _MOST_ENUMERATED:
        orders = list(itertools.permutations(range(count)))
    else:
        orders = [order := _balanced_order(count, batch), order[::-1]]
    everyone = frozenset(range(count))
    rows = {everyone - {i}: count + i for i in everyone} | {frozenset([i]): i for i in everyone}
    coalitions = list(dict.fromkeys(frozenset(order[:k]) for order in orders for k in range(2, count - 1)))
    rows |= {members: 2 * count + k for k, members in enumerate(coalitions)}
    weights, share = np.zeros((2 * count + len(coalitions), count)), np.zeros(count)
    for order, k in itertools.product(orders, range(1, count - 1)):
        weights[rows[frozenset(order[: k + 1])], order[k]] += 1 / len(orders)
        weights[rows[frozenset(order[:k])], order[k]] -= 1 / len(orders)
        share[order[k]] += 1 / len(orders)
    masks = np.array([[i in members for i in range(count)] for members in coalitions], bool).reshape(-1, count)
    return masks, weights, share


def _balanced_order(count: int, number: int) -> tuple[int, ...]:
    """One of a sequence of orders in which every two players take every two places about equally often.

    Modulo a prime p, the orders a·k + b do so exactly. They are reversed too, so a need only run to (p − 1)/2; the
    numbers that are no player's are skipped, and each round through them numbers the players afresh.
    """
    prime = next(p for p in itertools.count(count) if all(p % k for k in range(2, p)))
    turn, place = divmod(number, prime * (prime // 2))
    step, start = divmod(place, prime)
    players = np.random.default_rng(turn).permutation(prime)[((step + 1) * np.arange(prime) + start) % prime]
    return tuple(players[players < count].tolist())
