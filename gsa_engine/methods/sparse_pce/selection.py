"""The search for a sparse expansion (Shao et al. 2017, section 5.3), and its cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.linear.cross_validation import EXACT, folds
from gsa_engine.methods.sparse_pce.pool import Functions, Pool
from gsa_engine.methods.sparse_pce.stepwise import Choice, stepwise
from gsa_engine.posterior import TrainingData

_GOOD_ERROR = 0.05  # the paper's bound on σ², above which the search starts again from more terms
_FEW_INPUTS = 10
_MOST_ROUNDS = 12
_MOST_VALUES = 8_000_000  # candidates × runs
_MOST_CANDIDATES = 3000
_MOST_FACTORS = 12  # the strongest terms, whose products become candidates
_FOLDS = 8
_FEW_RUNS = 300  # up to which each round also starts afresh, to undo early mistakes
_NONE = np.empty(0, int)


@dataclass(frozen=True)
class Search:
    pool: Pool
    choice: Choice

    @property
    def degrees(self) -> Matrix:
        return np.asarray(self.pool.degrees[self.choice.terms])


def search(data: TrainingData, degree: int, order: int) -> Search:
    functions = Functions(data, lenient=len(data.marginals) <= _FEW_INPUTS)
    found = _search_from(functions, data.y, degree, order, np.arange(len(data.marginals)))
    if found.choice.error >= _GOOD_ERROR * np.var(data.y):
        again = _search_from(functions, data.y, degree + 2, order + 1, _relevant(found))
        found = min(found, again, key=lambda one: one.choice.criterion)
    return found


def _relevant(found: Search) -> Vector:
    """With many inputs, only those already in a term get higher interactions."""
    inputs = found.degrees.shape[1]
    return np.arange(inputs) if inputs <= _FEW_INPUTS else np.flatnonzero(found.degrees.any(axis=0))


def _search_from(functions: Functions, y: Vector, degree: int, order: int, inputs: Vector) -> Search:
    room = min(_MOST_VALUES // len(y), _MOST_CANDIDATES)
    pool = Pool.of(functions, functions.shell(degree, order, inputs, room))
    found = Search(pool, stepwise(pool, y, _NONE))
    used, grown = _NONE, set[int]()
    for _ in range(_MOST_ROUNDS):
        choice, relevant = found.choice, _relevant(found)
        if choice.error <= EXACT or not len(choice.terms):
            break
        if not np.array_equal(relevant, used):
            used, grown = relevant, set()
        keys, largest_variance_terms = functions.keys(found.degrees), np.argsort(-np.abs(choice.coefficients))
        parents = [k for k in largest_variance_terms if keys[k] not in grown][: max(2 * room // len(relevant), 1)]
        grown.update(keys[parents])
        heirs = (
            functions.neighbours(found.degrees[parents], relevant),
            functions.products(found.degrees[largest_variance_terms[:_MOST_FACTORS]]),
        )
        found = _trimmed(Search(found.pool.enriched(np.vstack(heirs)), choice), y, room)
        starts = [found.choice.terms, _NONE] if len(y) <= _FEW_RUNS else [found.choice.terms]
        best = min((stepwise(found.pool, y, start) for start in starts), key=lambda one: one.criterion)
        if best.criterion > choice.criterion - 1e-3:
            break
        found = Search(found.pool, best)
    return found


def _trimmed(found: Search, y: Vector, room: int) -> Search:
    """Keeps the chosen terms, and the candidates that best match what those leave unexplained."""
    pool, choice = found.pool, found.choice
    if len(pool.degrees) <= room:
        return found
    products = pool.values @ (choice.residuals(pool, y) / np.sqrt(choice.error)).astype(np.float32)
    scores = products**2 / (pool.norms + 1e-3) - pool.costs
    scores[choice.terms] = np.inf
    kept = np.sort(np.argsort(-scores)[:room])
    return Search(pool.rows(kept), replace(choice, terms=np.searchsorted(kept, choice.terms)))


def held_out(found: Search, data: TrainingData) -> tuple[Vector, Vector]:
    """Some runs, and their residuals from terms that were chosen and fitted without them."""
    y, rows, residuals = data.y, [], []
    for rest, fold in folds(data, _FOLDS):
        choice = stepwise(found.pool, y, stepwise(found.pool, y, _NONE, rest).terms, rest)
        rows.append(fold)
        residuals.append(choice.residuals(found.pool, y)[fold])
    return np.concatenate(rows), np.concatenate(residuals)
