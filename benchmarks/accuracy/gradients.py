"""Gradients: the error at equal cost, and the cost until a stop, over those of a study without them.

python -m benchmarks.accuracy.gradients [--seeds N] [--only PART…]

A gradient is taken to cost one more run, as an adjoint's does. It is a one-sided difference, and so a little inexact.
SMT's gradient-enhanced kriging is fitted to the same runs if `smt` is installed.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from scipy.stats import gmean

from benchmarks.accuracy.fidelities import MATTERS, MOST_SPENT, PRECISION, SLACK, indices_of
from benchmarks.goals import Figure, Goal, report
from gsa_engine import Session
from testbed.fits import driven, numbers
from testbed.models import fidelities
from testbed.models.problem import Problem, lognormal


def seepage(x):
    """The flow through three rows of blocks of soil, side by side, under a head: many inputs, and none is idle."""
    blocks = x[:, 1:].reshape(len(x), 3, -1)
    return x[:, 0] * (1 / (np.linspace(0.4, 1.6, blocks.shape[2]) ** 2 / blocks).sum(axis=2) @ [1, 0.6, 0.3])


def soil(blocks: int) -> Problem:
    return Problem(
        "seepage", [lognormal("head", 0, 0.1), *(lognormal(f"k{i}", 0, 0.7) for i in range(blocks))], seepage, (80, 200)
    )


SMALL = [problem for problem in fidelities.TUNING if problem.name != "misleading"]


def differenced(problem: Problem, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values (runs,) and the gradients (runs, inputs)."""
    steps = 1e-6 * problem.sample(256, 0).std(axis=0)
    y = problem.model((X[:, None] + np.vstack([0 * steps, np.diag(steps)])).reshape(-1, len(steps))).reshape(len(X), -1)
    return y[:, 0], (y[:, 1:] - y[:, :1]) / steps


def with_gradients(problem: Problem, budget: int, seed: int, precision: float | None = None) -> Session:
    fields = {"outputs": [{"name": "y", "gradient": True}], "budget": budget // 2, "seed": seed, "precision": precision}
    session = Session({"inputs": problem.inputs} | fields)
    while runs := session.ask(4):
        results = differenced(problem, np.array([[*run.inputs.values()] for run in runs]))
        for run, y, gradient in zip(runs, *results, strict=True):
            session.tell(run, {"y": y, "gradients": {"y": gradient}})
    return session


def kriged(problem: Problem, records: list[dict]) -> np.ndarray:
    """The indices of SMT's GEKPLS, with two components and two extra points, on these runs."""
    from smt.design_space import DesignSpace
    from smt.surrogate_models import GEKPLS

    X, sample = np.array([[run[name] for name in problem.names] for run in records]), problem.sample(1024, 0)
    y, gradients = differenced(problem, X)
    space = DesignSpace(np.column_stack([sample.min(axis=0), sample.max(axis=0)]))
    model = GEKPLS(design_space=space, theta0=[0.01] * 2, n_comp=2, extra_points=2, n_start=3, print_global=False)
    model.set_training_values(X, y)
    for column, derivatives in enumerate(gradients.T):
        model.set_training_derivatives(X, derivatives, column)
    model.train()
    return indices_of(replace(problem, model=lambda X: model.predict_values(X)[:, 0]), 11)


def at_equal_cost(problems: list[Problem], label: str, seeds: int) -> Iterator[Figure]:
    ratios, coverages, of_smt = [], [], []
    for problem in problems:
        exact = indices_of(problem, 15)
        ours, alone = (
            [drive(problem, problem.budgets[0], seed) for seed in range(seeds)] for drive in (with_gradients, driven)
        )
        estimate, lower, upper = np.swapaxes([*map(numbers, ours)], 0, 1)
        peer = np.median([np.abs(numbers(session)[0] - exact).sum() for session in alone])
        ratios.append(np.median(np.abs(estimate - exact).sum(axis=1)) / peer)
        coverages.append(((lower - SLACK <= exact) & (exact <= upper + SLACK))[:, exact >= MATTERS].mean())
        yield Figure(f"{problem.name}: error over that without gradients", ratios[-1], Goal(at_most=1.5))
        yield Figure(f"{problem.name}: coverage", coverages[-1], Goal(at_least=0.7))
        if find_spec("smt"):
            of_smt.append(np.median([np.abs(kriged(problem, one.records()) - exact).sum() for one in ours]) / peer)
    yield Figure(f"{label}: error over that without gradients", gmean(ratios), Goal(at_most=0.5))
    yield Figure(f"{label}: coverage", np.mean(coverages), Goal(at_least=0.9))
    if of_smt:
        yield Figure(f"{label}: SMT's GEKPLS on the same runs", gmean(of_smt))


def until_a_stop(problems: list[Problem]) -> Iterator[Figure]:
    ratios, errors = [], []
    for problem in problems:
        ours, alone = (drive(problem, MOST_SPENT, 0, PRECISION) for drive in (with_gradients, driven))
        ratios.append(2 * len(ours) / len(alone))
        errors.append(np.abs(numbers(ours)[0] - indices_of(problem, 15)).max())
        yield Figure(f"{problem.name}: {len(ours)} runs with gradients to a stop, {len(alone)} without", ratios[-1])
    yield Figure("cost until a stop, over that without gradients", gmean(ratios), Goal(at_most=0.6))
    yield Figure("largest error at a stop", max(errors), Goal(at_most=PRECISION))


PARTS = {
    "tuning": lambda seeds: at_equal_cost([*SMALL, soil(36)], "tuning", seeds),
    "unseen": lambda seeds: at_equal_cost(fidelities.UNSEEN, "unseen", seeds),
    "stop": lambda seeds: until_a_stop([*SMALL, *fidelities.UNSEEN]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    sys.exit(report(figure for part in options.only for figure in PARTS[part](options.seeds)))
