"""Products of the inputs' functions as formulas.

`functions` holds, for each input that is used, a formula with a row for each of its functions. `degrees`
(terms, inputs) says which of them each term has as a factor, counting from 1, or 0 for none.
"""

from collections.abc import Mapping

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.formulas.formula import Formula, Symbolic, apply, constant


def products(functions: Mapping[int, Formula], degrees: Matrix) -> Symbolic:
    """Every term (terms, points)."""
    if not functions:
        return constant(np.ones(len(degrees)))
    stacked = apply("stack", sum(function.rows for function in functions.values()), *functions.values())
    factors = factors_of({column: function.rows for column, function in functions.items()}, degrees)
    return apply("products", len(degrees), stacked, factors=factors)


def factors_of(sizes: Mapping[int, int], degrees: Matrix) -> Matrix:
    """Each term's factors, as rows among the functions of the inputs, of which each has so many."""
    starts, used = np.cumsum([0, *sizes.values()], dtype=int)[:-1], degrees[:, list(sizes)]
    return _packed(np.where(used > 0, starts + used - 1, -1))


def weighted_sum(functions: Mapping[int, Formula], degrees: Matrix, coefficients: Vector) -> Symbolic:
    """Σ coefficient × term (points,). Each input's own terms become one function, and unused functions are left out."""
    orders = np.count_nonzero(degrees, axis=1)
    mean, joint = float(coefficients[orders == 0].sum()), degrees[orders > 1]
    rows, factors, own_rows = np.full(joint.shape, -1), list[Formula](), []
    for column, values in functions.items():
        alone, used = (orders == 1) & (degrees[:, column] > 0), np.flatnonzero(np.bincount(joint[:, column])[1:]) + 1
        own = np.bincount(degrees[alone, column] - 1, coefficients[alone], values.rows)
        start, held = sum(factor.rows for factor in factors), joint[:, column] > 0
        rows[held, column] = start + 1 + np.searchsorted(used, joint[held, column])
        factors.append(_combined(np.vstack([own, np.eye(values.rows)[used - 1]]), values))
        own_rows.append(start)
    if not factors:
        return constant(mean)
    singles = np.column_stack([own_rows, np.full((len(own_rows), rows.shape[1] - 1), -1)])
    weights = np.r_[np.ones(len(singles)), coefficients[orders > 1]]
    stacked = apply("stack", sum(factor.rows for factor in factors), *factors)
    terms = _packed(np.vstack([singles, rows]))
    return mean + apply("sum_of_products", 1, stacked, flat=True, factors=terms, coefficients=weights)


def _packed(rows: Matrix) -> Matrix:
    """Each term's factors first, the commonest leading, so that many terms share their start."""
    terms, factors = np.nonzero(rows >= 0)[0], rows[rows >= 0]
    places = np.arange(len(terms)) - np.searchsorted(terms, terms)
    packed = np.full((len(rows), places.max(initial=0) + 1), -1)
    packed[terms, places] = factors[np.lexsort((factors, -np.bincount(factors)[factors], terms))]
    return packed


def _combined(matrix: Matrix, values: Formula) -> Symbolic:
    """matrix @ values, as one product with the functions that `values` is itself a linear combination of."""
    parts: dict[int, tuple[Formula, Matrix]] = {}
    offset = _expand(matrix, values, parts)
    sources = [source for source, _ in parts.values()]
    whole = np.column_stack([*(weights for _, weights in parts.values()), offset])
    return whole @ apply("stack", whole.shape[1], *sources, constant(1.0))


def _expand(matrix: Matrix, values: Formula, parts: dict[int, tuple[Formula, Matrix]]) -> Vector:
    """Adds matrix @ values to `parts`, each a formula and its weights, and returns its constant."""
    arguments, parameters, function = values.arguments, values.parameters, values.parameters.get("function")
    if values.form == "constant":
        return np.asarray(matrix @ parameters["values"])
    if values.form == "stack":
        blocks = np.hsplit(matrix, np.cumsum([argument.rows for argument in arguments])[:-1])
        constants = [_expand(block, argument, parts) for block, argument in zip(blocks, arguments, strict=True)]
        return np.asarray(np.sum(constants, axis=0))
    if not values.flat:  # a flat one is the input's coordinate, which would lose digits if it were taken apart
        if values.form == "linear":
            return _expand(matrix @ parameters["matrix"], arguments[0], parts)
        if values.form == "rows":
            return _expand(matrix @ np.eye(arguments[0].rows)[parameters["rows"]], arguments[0], parts)
        if function == "subtract" and arguments[0].rows == arguments[1].rows:
            return _expand(matrix, arguments[0], parts) + _expand(-matrix, arguments[1], parts)
    parts[id(values)] = values, parts.get(id(values), (values, 0))[1] + matrix
    return np.zeros(len(matrix))
