"""The lasso's whole path, by least-angle regression (Efron, Hastie, Johnstone and Tibshirani 2004)."""

from collections.abc import Iterator

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector

_MOST_KNOTS_PER_TERM = 8  # a term may enter and leave several times; this ends a path that cycles by rounding


def lasso_path(gram: Matrix, products: Vector, *, nonnegative: bool = False) -> Iterator[tuple[float, Vector]]:
    """The knots (ν, θ), ν falling to 0, of the minimiser of ½ θᵀ gram θ − productsᵀθ + ν Σ|θ|.

    `gram` is (terms, terms); `products` and each θ are (terms,).
    """
    theta, correlations = np.zeros(len(products)), products.astype(float)
    gram = gram + np.diag(1e-10 * np.diag(gram) + 1e-300)  # equal columns then share their coefficient
    strengths = correlations if nonnegative else np.abs(correlations)
    penalty, active = max(float(strengths.max()), 0.0), [int(strengths.argmax())]
    least = 1e-12 * penalty
    yield penalty, theta.copy()
    for _ in range(_MOST_KNOTS_PER_TERM * len(products)):
        if penalty <= least or not active:
            return
        rows = gram[active]
        direction = np.linalg.solve(rows[:, active], np.sign(correlations[active]))
        slopes = direction @ rows
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.where(slopes < 1 - 1e-12, np.maximum(penalty - correlations, 0) / (1 - slopes), np.inf)
            if not nonnegative:
                below = np.where(slopes > 1e-12 - 1, np.maximum(penalty + correlations, 0) / (1 + slopes), np.inf)
                steps = np.minimum(steps, below)
            steps[active] = np.where(theta[active] * direction < 0, -theta[active] / direction, np.inf)
        event = int(steps.argmin())
        step = min(float(steps[event]), penalty)
        theta[active] += step * direction
        correlations -= step * slopes
        penalty -= step
        if event not in active:
            active.append(event)
        elif penalty > 0:
            active.remove(event)
            theta[event] = 0
        yield penalty, theta.copy()
