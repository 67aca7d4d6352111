"""Finds the paired design among the runs.

A block has two base points A and B. Its runs, in order, are A; A with each input in turn taken from B; for second-order
indices, B with each input in turn taken from A; and B. This is also the order of SALib's Saltelli sample.
"""

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.inputs.marginals import ScipyMarginal, UniformMarginal
from gsa_engine.posterior import TrainingData

_PROBED_VALUES = 400_000


def roles(inputs: int, second_order: bool) -> Mask:
    """For each run of a block, the inputs that it takes from B (runs, inputs)."""
    swapped, none = np.eye(inputs, dtype=bool), np.zeros((1, inputs), bool)
    return np.vstack([none, swapped, ~swapped, ~none] if second_order else [none, swapped, ~none])


def paired(data: TrainingData, second_order: bool) -> Matrix:
    """The rows of each block's runs (blocks, roles), with −1 for a missing run. No blocks for any other design."""
    layout = roles(len(data.marginals), second_order)
    placed = _by_position(data, layout)
    rest = np.ones(len(data.y), bool)
    rest[placed[placed >= 0]] = False
    rest = rest & (data.positions < 0) if len(placed) else rest
    rows = np.flatnonzero(rest)
    if len(rows) < len(data.marginals) + 2:
        return placed
    found = _by_value(data if rest.all() else data.rows(rest))
    tables = [table for table in (placed, np.where(found >= 0, rows[found], -1)) if len(table)] or [placed]
    if len({table.shape[1] for table in tables}) > 1:  # only one of them has the second-order runs
        tables = [table[:, [*range(len(data.marginals) + 1), -1]] for table in tables]
    return np.vstack(tables)


def _by_position(data: TrainingData, layout: Mask) -> Matrix:
    """Positions may be another design's, after a change of method, so the values must bear them out."""
    rows = np.flatnonzero(data.positions >= 0)
    numbers, role = np.divmod(data.positions[rows].astype(int), len(layout))
    distinct, block = np.unique(numbers, return_inverse=True)
    table, sound = np.full((len(distinct), len(layout)), -1), np.ones(len(distinct), bool)
    table[block, role] = rows
    for x, from_b in zip(data.X[rows].T, layout.T, strict=True):
        bases, slot = np.empty(2 * len(table)), 2 * block + from_b[role]
        bases[slot] = x
        sound[block[bases[slot] != x]] = False
    swapped = (table[:, 1:-1] >= 0).any(axis=1) & ((table >= 0).sum(axis=1) > 1)
    # Another design's blocks agree only by chance: those of few runs, or with discrete inputs.
    full = (table >= 0).sum(axis=1) > 2
    believable = (sound & full).sum() >= min(max((full & ~sound).sum(), 1), 4)
    table = table[sound & swapped & believable]
    return np.asarray(table if _is_sampled(data, table) else table[:0])


def _by_value(data: TrainingData) -> Matrix:
    """The blocks of runs that stand in the order in which they were sampled."""
    X, inputs = data.X, len(data.marginals)
    probe = X[: max(_PROBED_VALUES // inputs**2, 4 * inputs + 4)]
    order = _order(probe)
    layouts = [roles(inputs, second_order)[:, np.argsort(order)] for second_order in (False, True)]
    trial = _blocks(probe[: 24 * (inputs + 2)], layouts[1], patience=4)
    second_order = (trial[:, inputs + 1 : -1] >= 0).sum() > (trial[:, 1 : inputs + 1] >= 0).sum() / 2
    layout = layouts[int(second_order)]
    table = _blocks(X, layout, patience=50)
    table = table[(table >= 0).sum(axis=1) > 1]
    sound = table[(table[:, [0, -1]] >= 0).all(axis=1) & ((table >= 0).sum(axis=1) > len(layout) / 2)]
    if len(sound) < 2 or sound.size < len(X) / 4 or not _is_sampled(data, sound):
        return np.asarray(table[:0])
    swaps = [1 + k * inputs + np.argsort(order) for k in range(1 + second_order)]
    return np.asarray(table[:, np.r_[0, *swaps, -1]])


def _order(X: Matrix) -> Vector:
    """The inputs in the order in which a block swaps them, which need not be the study's."""
    inputs = X.shape[1]
    hubs = np.flatnonzero(((X[1:-1] != X[:-2]).sum(axis=1) <= 1) & ((X[2:] != X[:-2]).sum(axis=1) <= 1))
    earlier = np.zeros((inputs, inputs), int)
    for hub in hubs[:200]:
        changed = X[hub + 1 : hub + 1 + inputs] != X[hub]
        swapped = changed[changed.sum(axis=1) == 1].argmax(axis=1)
        earlier[np.ix_(swapped, swapped)] += np.triu(np.ones((len(swapped),) * 2, int), 1)
    lead = np.sign(earlier - earlier.T) + np.where(
        earlier == earlier.T, np.sign(-np.subtract.outer(*[range(inputs)] * 2)), 0
    )
    return np.argsort(-lead.sum(axis=1), kind="stable")


def _blocks(X: Matrix, layout: Mask, patience: int) -> Matrix:
    """Reads block after block, and gives up once `patience` in a row have hardly any runs."""
    size, start, misses, pieces = len(layout), 0, 0, [np.empty((0, len(layout)), int)]
    stride = 1
    while start < len(X) and misses < patience:
        count = min(stride, (len(X) - start) // size)
        runs = X[start : start + count * size].reshape(count, size, X.shape[1])
        whole = (runs == np.where(layout, runs[:, -1:], runs[:, :1])).all(axis=(1, 2))
        count = count if whole.all() else int(whole.argmin())
        if count:
            pieces.append(start + np.arange(count * size).reshape(count, size))
            start, misses, stride = start + count * size, 0, min(2 * count, 1 + 250_000 // layout.size)
        else:
            held = _broken_block(X[start : start + size], layout)
            pieces.append(np.full((1, size), -1))
            pieces[-1][0, held] = start + np.arange(len(held))
            start, misses, stride = start + len(held), misses + 1 if len(held) < 3 else 0, 1
    return np.vstack(pieces)


def _broken_block(X: Matrix, layout: Mask) -> list[int]:
    """The roles of the longest run of these rows, from the first, that can be one block with runs missing."""
    best: list[int] = []
    for first in range(min(len(layout), 4)):
        if len(best) >= min(len(layout) - first, len(X)):
            break
        held, a, b = [first], np.where(layout[first], np.nan, X[0]), np.where(layout[first], X[0], np.nan)
        for x in X[1:]:
            off_a, off_b = np.abs(x - a) > 0, np.abs(x - b) > 0  # what is not known yet contradicts nothing
            later = range(held[-1] + 1, len(layout) if not (off_a & off_b).any() else 0)
            role = next((role for role in later if not np.where(layout[role], off_b, off_a).any()), None)
            if role is None:
                break
            held.append(role)
            a, b = np.where(layout[role], a, x), np.where(layout[role], x, b)
        best = max(best, held, key=len)
    return best


def _is_sampled(data: TrainingData, table: Matrix) -> bool:
    """Whether the base points are fresh draws. A grid, or repeated rows, can look like blocks too."""
    a, b = (data.X[rows] for rows in table[(table[:, [0, -1]] >= 0).all(axis=1)][:1000, [0, -1]].T)
    if not len(a):
        return True
    for i, marginal in enumerate(data.marginals):
        if isinstance(marginal, UniformMarginal | ScipyMarginal) and len(np.unique(a[:, i])) < 0.6 * min(len(a), 32):
            return False
    alike = [
        float(marginal.quadrature[1] @ marginal.quadrature[1]) if marginal.size else 0.0 for marginal in data.marginals
    ]
    return bool(np.mean(a == b) <= np.mean(alike) + 0.1 + 1 / len(a))
