"""The accuracy of outputs that are combined from related ones, beside that of their own fits.

`python -m benchmarks.accuracy.many_outputs [FAMILY…]`. A family has 100 related outputs: the points of a curve,
declared as separate numbers, or mixtures of three functions.
"""

import argparse
import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.goals import Figure, Goal, report
from gsa_engine.core.sequences import sobol_points
from gsa_engine.observations import Runs
from gsa_engine.results.stored import at_level, summary
from gsa_engine.sensitivity import analyse
from gsa_engine.spec import Study
from testbed.models import curves
from testbed.models.problem import Problem, cube

OUTPUTS, RUNS, COMPARED = 100, 90, 8
_TRUTH_POINTS = 2**15


def mixtures(x):
    parts = [
        np.sin(5 * x[:, 0]) + 3 * x[:, 1] * x[:, 2],
        np.exp(2 * x[:, 3] * x[:, 0]) / 3,
        4 * abs(x[:, 4] - 0.4) * x[:, 5],
    ]
    return np.transpose(parts) @ (
        np.array([[1.0], [0.5], [0.3]]) + 0.4 * np.random.default_rng(0).normal(size=(3, OUTPUTS))
    )


FAMILIES = {one.name: one for one in (Problem("mixtures", cube(7), mixtures, (RUNS,)), *curves.TUNING, *curves.UNSEEN)}
USUAL = ("dosing", "epidemic", "mixtures")


def outputs_at(problem, X):
    Y = problem.model(X)
    return Y[:, np.linspace(0, Y.shape[1] - 1, OUTPUTS).round().astype(int)]


def true_indices(problem):
    """First-order and total, by pick-freeze sampling of the simulator (outputs, 2 × inputs)."""
    space, inputs = Study(name="truth", inputs=problem.inputs).space(), len(problem.inputs)
    levels = sobol_points(2 * inputs, _TRUTH_POINTS, 1)
    A, B = space.from_unit_cube(levels[:, :inputs]), space.from_unit_cube(levels[:, inputs:])
    at_A, at_B = outputs_at(problem, A), outputs_at(problem, B)
    changes = [outputs_at(problem, np.where(np.arange(inputs) == i, B, A)) - at_A for i in range(inputs)]
    first = [np.mean((at_B - at_B.mean(axis=0)) * change, axis=0) for change in changes]
    total = [np.mean(change**2, axis=0) / 2 for change in changes]
    return (np.array([*first, *total]) / np.maximum(np.vstack([at_A, at_B]).var(axis=0), 1e-300)).T


def fitted(problem, X, Y, columns):
    """Each output's indices as the API gives them."""
    study = Study(name="related", inputs=problem.inputs, outputs=[f"out{k}" for k in columns])
    stored = summary(analyse(study, Runs(np.arange(len(X)), X, Y[:, columns], np.arange(len(X)))))
    return {k: at_level(stored[f"out{k}"], 0.95) for k in columns}


def judged(bodies, truth):
    """Of each output: the mean error of its indices, their coverage, their intervals' mean width, and 1 − Q²."""
    rows = []
    for k, body in bodies.items():
        cells = [*body["first"].values(), *body["total"].values()]
        estimate, lower, upper = (np.array([cell[end] for cell in cells]) for end in ("estimate", "lower", "upper"))
        covered = (lower - 2e-4 <= truth[k]) & (truth[k] <= upper + 2e-4)  # the truth is itself sampled
        rows.append([np.abs(estimate - truth[k]).mean(), covered.mean(), np.mean(upper - lower), 1 - body["q2"]])
    return np.array(rows)


def figures(names):
    ratios, coverage = [], []
    for problem in (FAMILIES[name] for name in names):
        X = problem.sample(RUNS, 0)
        Y, truth = outputs_at(problem, X), true_indices(problem)
        bodies = fitted(problem, X, Y, list(range(OUTPUTS)))
        combined = {k: body for k, body in bodies.items() if "combined_from" in body}
        sample = [
            list(combined or bodies)[at] for at in np.linspace(0, len(combined or bodies) - 1, COMPARED, dtype=int)
        ]
        own = judged({k: fitted(problem, X, Y, [k])[k] for k in sample}, truth)
        ratios.append(np.log(judged({k: bodies[k] for k in sample}, truth)[:, [0, 2, 3]] / own[:, [0, 2, 3]]).mean(0))
        coverage.append([judged(combined or bodies, truth)[:, 1].mean(), own[:, 1].mean()])
        what = f"{problem.name}, {OUTPUTS - len(combined)} learned"
        yield Figure(f"{what}: error of the combined indices, over that of their own fits", np.exp(ratios[-1][0]))
    error, width, prediction = np.exp(np.mean(ratios, axis=0))
    yield Figure("Error of the combined indices, over that of their own fits", error, Goal(at_most=1.05))
    yield Figure("Width of their intervals, likewise", width)
    yield Figure("Their 1 − Q², likewise", prediction)
    yield Figure("Coverage of their 95% intervals", np.mean(coverage, axis=0)[0], Goal(at_least=0.9))
    yield Figure("That of their own fits", np.mean(coverage, axis=0)[1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=USUAL, metavar="FAMILY", help=", ".join(FAMILIES))
    families = parser.parse_args().families
    if unknown := set(families) - set(FAMILIES):
        parser.error(f"there is no family {min(unknown)}")
    with threadpool_limits(1):
        sys.exit(report(figures(families)))
