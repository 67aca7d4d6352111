"""The forms of which a saved surrogate is made. docs/reference/surrogate-file.md defines them.

Each takes its parameters, and returns a function from its arguments to its value. Arguments and values are
(rows, points); a constant has one column. Saved files rest on these, so a form's meaning never changes, and a new one
takes a new version of the file.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse, special, stats

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.formulas.kernel import kernel

Evaluate = Callable[..., Matrix]

_IN_CACHE = 131_072  # values at a time that stay in the processor's cache

FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide", "power", "maximum", "minimum")},
    **{name: getattr(np, name) for name in ("negative", "absolute", "sqrt", "exp", "expm1", "log", "log1p")},
    **{"sin": np.sin, "cos": np.cos, "expit": special.expit, "ndtr": special.ndtr},
    "greater": lambda a, b: np.greater(a, b).astype(float),
}


def _constant(values: Vector) -> Evaluate:
    return lambda: values[:, None]


def _elementwise(function: str) -> Evaluate:
    return FUNCTIONS[function]  # type: ignore[no-any-return]


def _linear(matrix: Matrix) -> Evaluate:
    return lambda x: matrix @ x


def _rows(rows: Vector) -> Evaluate:
    in_order = len(rows) > 0 and rows[0] >= 0 and np.all(np.diff(rows) == 1)
    chosen = slice(rows[0], rows[-1] + 1) if in_order else rows  # a slice needs no copy
    return lambda x: x[chosen]


def _stack() -> Evaluate:
    def evaluate(*parts: Matrix) -> Matrix:
        points = max(part.shape[1] for part in parts)
        return np.concatenate([part if part.shape[1] == points else part.repeat(points, axis=1) for part in parts])

    return evaluate


def _polynomials(recurrence: Matrix) -> Evaluate:
    """p₁, p₂, … from p₀ = 1 and pₖ₊₁ = (aₖ t + bₖ) pₖ − cₖ pₖ₋₁. `recurrence` has the rows a, b and c."""
    lines, c = np.ascontiguousarray(recurrence[:2].T), recurrence[2].tolist()

    def evaluate(t: Matrix) -> Matrix:
        values = lines @ np.concatenate([t, np.ones_like(t)])
        rows = [1.0, *values]
        for k in range(1, len(values)):
            row = rows[k + 1]
            row *= rows[k]
            row -= rows[k - 1] if c[k] == 1 else c[k] * rows[k - 1]
        return np.asarray(values)

    return evaluate


def _table(nodes: Vector, values: Matrix) -> Evaluate:
    """Straight lines through `values` (rows, nodes), carried on beyond the ends."""

    def evaluate(x: Matrix) -> Matrix:
        left = np.clip(np.searchsorted(nodes, x[0], side="right") - 1, 0, len(nodes) - 2)
        width = nodes[left + 1] - nodes[left]
        along = np.divide(x[0] - nodes[left], width, out=np.ones(len(left)), where=width > 0)
        return np.asarray(values[:, left] * (1 - along) + values[:, left + 1] * along)

    return evaluate


def _probability(family: str, parameters: Vector, side: str) -> Evaluate:
    """The probability "below" or "above" x, under one of SciPy's continuous families."""
    if not isinstance(distribution := vars(stats).get(family), stats.rv_continuous):
        raise ValueError(f'SciPy has no continuous distribution "{family:.80}"')
    function = {"below": distribution.cdf, "above": distribution.sf}[side]
    return lambda x: function(x, *parameters)


def _products(factors: Matrix) -> Evaluate:
    """Each row of `factors` (products, most factors) lists the argument's rows to multiply; −1 is none."""
    held = [(np.flatnonzero(column >= 0), column[column >= 0]) for column in factors.T]

    def evaluate(x: Matrix) -> Matrix:
        values = np.vstack([x, np.ones(x.shape[1])])[factors[:, 0]]
        for products, rows in held[1:]:
            values[products] *= x[rows]
        return np.asarray(values)

    return evaluate


def _sum_of_products(factors: Matrix, coefficients: Vector) -> Evaluate:
    """Σ coefficient × product, by Horner's rule on the tree of the factors. Each product has a factor or more."""
    terms = {tuple(row[row >= 0].tolist()): coefficient for row, coefficient in zip(factors, coefficients, strict=True)}
    # A branch is the start of a longer term. Its value is the sum of all that follows it.
    branches = [sorted({term[:size] for term in terms if len(term) > size}) for size in range(factors.shape[1])]
    levels, rows = [], int(factors.max()) + 1
    for own, longer in zip(branches, [*branches[1:], []], strict=True):
        place = {branch: k for k, branch in enumerate(own)}
        entries = [(value, place[term[:-1]], term[-1]) for term, value in terms.items() if term[:-1] in place]
        entries += [(1.0, place[branch[:-1]], rows + k) for k, branch in enumerate(longer)]
        values, at, of = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (at, of)), shape=(len(own), rows + len(longer)))
        levels.append((matrix, np.array([branch[-1] for branch in own if branch], int)))
    widest = rows + max(map(len, branches))
    step = max(_IN_CACHE // widest, 128)

    def part(x: Matrix) -> Matrix:
        work = np.empty((widest, x.shape[1]))  # the factors, then the longer branches times their last factor
        work[:rows] = x[:rows]
        for matrix, last in levels[:0:-1]:
            np.multiply(matrix @ work[: matrix.shape[1]], work[last], out=work[rows : rows + len(last)])
        return np.asarray(levels[0][0] @ work[: levels[0][0].shape[1]])

    return lambda x: np.hstack([part(x[:, start : start + step]) for start in range(0, x.shape[1], step)])


FORMS: dict[str, Callable[..., Evaluate]] = {
    "constant": _constant,
    "elementwise": _elementwise,
    "linear": _linear,
    "rows": _rows,
    "stack": _stack,
    "polynomials": _polynomials,
    "table": _table,
    "probability": _probability,
    "products": _products,
    "sum_of_products": _sum_of_products,
    "kernel": kernel,
}
