"""The forms of which a saved surrogate is made. docs/reference/surrogate-file.md defines them.

Each takes its parameters, and returns a function from its arguments to its value. Arguments and values are
(rows, points); a constant has one column. Saved files rest on these, so a form's meaning never changes, and a new one
takes a new version of the file.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.formulas.kernel import kernel
from gsa_engine.formulas.products import products, sum_of_products

Evaluate = Callable[..., Matrix]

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


FORMS: dict[str, Callable[..., Evaluate]] = {
    "constant": _constant,
    "elementwise": _elementwise,
    "linear": _linear,
    "rows": _rows,
    "stack": _stack,
    "polynomials": _polynomials,
    "table": _table,
    "probability": _probability,
    "products": products,
    "sum_of_products": sum_of_products,
    "kernel": kernel,
}
