"""`one_at_a_time`: the runs do not move two inputs together, so they cannot show their interaction."""

import itertools

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import FitWarning
from gsa_engine.diagnostics.blind_spot import BlindSpot, Design, some_of

# How much of a product of two inputs is left once their own slopes are fitted, counted in space-filling runs. A pair is
# unseen below this share of the runs, unless that is enough runs by itself. Heuristics: random designs give over 0.2.
_LEAST_SHARE, _ENOUGH_RUNS = 0.15, 10
_LEAST_SPARE_RUNS = 24  # with fewer, chance leaves little too, and only a product that vanishes counts
_VANISHING = 1e-6
_MOST_TOGETHER = 24  # inputs whose pairs are tested at once
_MOST_INPUTS = 240  # a design of this kind shows in any of its inputs
_LEAST_RUNS_FOR_LABELS = 32  # below which a combination of two discrete inputs is often missed by chance


def check(design: Design) -> BlindSpot | None:
    """Also finds a fractional factorial design in which an interaction cannot be told from a third input."""
    runs = len(design.thinned)
    if not design.own.any():
        return None
    U, reference = design.probabilities
    columns = [
        column
        for column, marginal in enumerate(design.space.marginals[:_MOST_INPUTS])
        if np.ptp(U[:, column])
        and (marginal.size is None or (runs >= _LEAST_RUNS_FOR_LABELS and marginal.quadrature[1].max() < 0.6))
    ]
    size, unseen, tested = max(min(runs // 3, _MOST_TOGETHER), 2), [], 0
    for start in range(0, len(columns) - 1, size - 1):
        block = columns[start : start + size]
        spare = runs - len(block) - 1
        if spare < 1:
            break
        stated = _unexplained_products(reference[:, block]) / len(reference)
        least = min(_LEAST_SHARE * spare, _ENOUGH_RUNS) if spare >= _LEAST_SPARE_RUNS else _VANISHING
        blind = _unexplained_products(U[:, block]) < least * stated - 1e-12
        unseen += list(itertools.compress(itertools.combinations(block, 2), blind))
        tested += len(blind)
    if not unseen:
        return None
    names = design.space.varying_names
    pairs = some_of([f"{names[i]} with {names[j]}" for i, j in unseen])
    cause = (
        "No run, or hardly any, moves two inputs at once"
        if len(unseen) == tested
        else f"Few runs or none move {pairs} freely"
    )
    message = (
        f"{cause}, so the runs cannot show interactions, and any index may be wrong. The intervals allow for that. "
        "Add runs that vary all the inputs together, as those that a study suggests do."
    )
    return BlindSpot(FitWarning("one_at_a_time", message), margin=1.0)


def _unexplained_products(U: Matrix) -> Vector:
    """For each pair of columns, their product's residual sum of squares in a regression on all the columns."""
    first, second = np.triu_indices(U.shape[1], 1)
    products, plane = U[:, first] * U[:, second], np.column_stack([np.ones(len(U)), U])
    return np.asarray(((products - plane @ np.linalg.lstsq(plane, products)[0]) ** 2).sum(axis=0))
