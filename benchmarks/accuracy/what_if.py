"""What if: the intervals' coverage with ranges halved, shifted or correlated.

python -m benchmarks.accuracy.what_if [--models N]
"""

import argparse
import sys
from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.stats import qmc

from benchmarks.goals import Figure, Goal, report
from gsa_engine import Result, analyze
from testbed.models.problem import Problem, quantile
from testbed.models.sets import MODELS, SETS

CHANGED, CORRELATION, SHIFT = 3, 0.6, 0.25  # how many leading inputs change; in normal scores; of the range
SLACK, MATTERS, LOG2_ROWS = 0.003, 0.02, 13  # the truth's own error; the least index that is counted
# The reporting simulators that are quick enough for a truth under each distribution, and further physical models.
PROBLEMS = [MODELS["fishery"], MODELS["suspension"], *SETS["applied"][:8]]


def halved(spec: dict) -> dict:
    """Cut to the middle half of its probability."""
    low, high = quantile(spec, np.array([0.25, 0.75])).tolist()
    return spec | {"lower": low, "upper": high} | ({"mode": (low + high) / 2} if "mode" in spec else {})


def shifted(spec: dict) -> dict:
    """Uniform, and reaching past the upper end of the runs."""
    low, high = quantile(spec, np.array([0.02, 0.98])).tolist()
    return {"name": spec["name"], "lower": low + SHIFT * (high - low), "upper": high + SHIFT * (high - low)}


def true_indices(problem: Problem, inputs: list[dict], covariance: np.ndarray) -> np.ndarray:
    """First-order, then total, by pick-freeze on the simulator under a Gaussian copula."""
    d, root, precision = len(inputs), np.linalg.cholesky(covariance), np.linalg.inv(covariance)
    scores = special.ndtri(qmc.Sobol(2 * d, rng=np.random.default_rng(0)).random_base2(LOG2_ROWS))
    a, b = scores[:, :d] @ root.T, scores[:, d:] @ root.T

    def model(z: np.ndarray) -> np.ndarray:
        return problem.model(np.column_stack([*map(quantile, inputs, special.ndtr(z).T)]))

    y_a, y_b, first, total = model(a), model(b), [], []
    for i, own in enumerate(np.eye(d)):
        first.append(np.mean((y_a - y_a.mean()) * (model(b + np.outer(a[:, i] - b[:, i], covariance[i])) - y_b)))
        total.append(np.mean((model(a + np.outer((b - a) @ precision[i] / precision[i, i], own)) - y_a) ** 2) / 2)
    return np.array(first + total) / np.var([y_a, y_b])


def assumptions(problem: Problem, result: Result) -> dict[str, tuple[list[dict], list[dict], np.ndarray]]:
    """Each what-if's inputs, its correlations, and the covariance of its normal scores. The leading inputs change."""
    d, found = len(problem.inputs), {}
    leading = sorted(range(d), key=lambda i: -result.total[problem.names[i]].estimate)[:CHANGED]
    for case, change, changed in (("halved", halved, leading), ("shifted", shifted, leading[:1])):
        found[case] = [change(one) if i in changed else one for i, one in enumerate(problem.inputs)], [], np.eye(d)
    covariance, spearman = np.eye(d), 6 / np.pi * np.arcsin(CORRELATION / 2)
    covariance[leading[:2], leading[1::-1]] = CORRELATION
    pairs = [{"inputs": [problem.names[i] for i in leading[:2]], "spearman": spearman}]
    return found | {"correlated": (problem.inputs, pairs, covariance)}


def figures(problems: list[Problem]) -> Iterator[Figure]:
    covered: dict[str, list[float]] = {}
    for problem in problems:
        X = problem.sample(problem.budgets[1], 0)
        result = analyze(problem.inputs, X, problem.model(X))
        for case, (inputs, pairs, covariance) in assumptions(problem, result).items():
            other, found = result.under(inputs=inputs, correlations=pairs), covered.setdefault(case, [])
            with np.errstate(all="ignore"):
                truth = true_indices(problem, inputs, covariance)
            if np.isfinite(truth).all():  # or the simulator has no value in the shifted range
                cells = np.array([[*vars(cell).values()] for cell in [*other.first.values(), *other.total.values()]])
                held = (cells[:, 1] - SLACK <= truth) & (truth <= cells[:, 2] + SLACK)
                found.append(held[truth >= MATTERS].mean())
                widest, error = np.ptp(cells, axis=1).max(), np.abs(cells[:, 0] - truth).max()
                line = f"covered {found[-1]:.2f}, error {error:.3f}, widest {widest:.3f}"
                print(problem.name, case, line, *other.warnings, file=sys.stderr)
    for case, found in covered.items():
        yield Figure(f"Coverage, {case}", float(np.mean(found)), Goal(at_least=0.93))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, help="only the first so many")
    sys.exit(report(list(figures(PROBLEMS[: parser.parse_args().models]))))
