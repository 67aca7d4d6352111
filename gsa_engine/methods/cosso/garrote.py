"""Four solvers of the nonnegative garrote (Touzani and Busby 2013, eqs. 11 and 12).

Each takes DᵀD and Dᵀz, and gives θ (components, PENALTIES) from the sparsest model to the fullest.

    D   each component of the full spline at the runs (runs, components)
    z   the results, less the constant and a part of the smoothing (runs,)
    θ   the components' nonnegative weights
    ν   the penalty on their sum; M is the equivalent bound on it
    ζ   the least eigenvalue of DᵀD over the greatest
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.linear.lasso import lasso_path

PENALTIES = np.geomspace(0.1, 1e-6, 11)  # ν, as shares of the least that selects nothing
_LEAST_EIGENVALUE = 1e-4  # ζ for an ill-conditioned problem
_MOST_ACCELERATED_STEPS, _MOST_PLAIN_STEPS = 1000, 10_000
_TOLERANCE = 1e-7  # on θ's change in one step, relative to its largest


def _shrinkage(gram: Matrix, products: Vector, *, accelerated: bool) -> Matrix:
    """Eq. 17, or eq. 19, for all penalties at once. Columns of one length give the same θ in far fewer steps."""
    sizes = np.sqrt(np.diag(gram))[:, None]
    sizes = np.where(sizes > 0, sizes, 1)
    gram = gram / sizes / sizes.T
    eigenvalues = np.linalg.eigvalsh(gram)
    top = max(eigenvalues[-1], 1.0)
    step = np.eye(len(gram)) - gram / top
    offset = (products[:, None] - max(products.max(), 0) * PENALTIES) / sizes / top
    zeta = max(eigenvalues[0] / top, _LEAST_EIGENVALUE)
    alpha = 1 + ((1 - np.sqrt(zeta)) / (1 + np.sqrt(zeta))) ** 2
    beta = 2 * alpha / (1 + zeta)
    before = theta = shrunk = np.maximum(offset, 0)
    moved = step @ theta

    def cost(theta: Matrix, moved: Matrix) -> Vector:
        return np.asarray(np.einsum("ij,ij->j", theta, (theta - moved) / 2 - offset))

    for _ in range(_MOST_ACCELERATED_STEPS if accelerated else _MOST_PLAIN_STEPS):
        shrunk = np.maximum(moved + offset, 0)
        if np.abs(shrunk - theta).max() <= _TOLERANCE * shrunk.max():
            break
        after = shrunk
        if accelerated:  # as printed it can diverge, so a step that raises the cost gives way to a plain one
            momentum = np.maximum((1 - alpha) * before + (alpha - beta) * theta + beta * shrunk, 0)
            after = np.where(cost(momentum, step @ momentum) <= cost(theta, moved), momentum, shrunk)
        before, theta, moved = theta, after, step @ after
    return np.asarray(shrunk / sizes)


def _least_angle(gram: Matrix, products: Vector) -> Matrix:
    """Algorithm 3. The path is straight between its knots."""
    wanted, knots = max(products.max(), 0) * PENALTIES, []
    for knot in lasso_path(gram, products, nonnegative=True):
        knots.append(knot)
        if knot[0] <= wanted[-1]:
            break
    penalties, thetas = zip(*reversed(knots), strict=True)
    return np.array([np.interp(wanted, penalties, column) for column in np.transpose(thetas)])


def _quadratic_program(gram: Matrix, products: Vector) -> Matrix:
    """Eq. 12 for a range of M, as nonnegative least squares: a heavy last row holds Σθ + slack at M."""
    count, size = len(gram), max(np.trace(gram) / len(gram), 1e-300)
    root = linalg.cholesky(gram / size + 1e-10 * np.eye(count))
    target = linalg.solve_triangular(root, products / size, trans="T")
    matrix = np.block([[root, np.zeros((count, 1))], [np.full((1, count + 1), 1e4)]])
    bounds = np.geomspace(0.5, count + 1, len(PENALTIES))
    return np.transpose([optimize.nnls(matrix, np.r_[target, 1e4 * M], maxiter=30 * count)[0][:-1] for M in bounds])


SOLVERS: dict[str, Callable[[Matrix, Vector], Matrix]] = {
    "aips": lambda gram, products: _shrinkage(gram, products, accelerated=True),
    "ips": lambda gram, products: _shrinkage(gram, products, accelerated=False),
    "nn_lars": _least_angle,
    "qp": _quadratic_program,
}
