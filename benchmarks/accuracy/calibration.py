"""Calibration to a noisy curve: the posterior's quantiles beside those from the simulator itself.

python -m benchmarks.accuracy.calibration [--seeds N] [--models NAME…]

The error is that of each input's 5%, 50% and 95% quantile, in posterior standard deviations and averaged. The peer is
the usual recipe on as many Sobol' runs: principal components, a Gaussian process for each, and a sampler.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.goals import Figure, Goal, report
from gsa_engine import Result, Session
from testbed.models import curves
from testbed.models.problem import Problem

# The quantiles and standard deviations of 8,192 particles on each simulator itself, and the peer's median error.
KNOWN = json.loads(Path(curves.__file__).with_name("calibration.json").read_text())
LEVELS, OBSERVED_POINTS, NOISE = (0.05, 0.5, 0.95), 20, 0.15  # the noise is a share of the curves' spread
FLOOR = 0.06  # errors below this count as equal: the references are no finer


def fields_of(problem: Problem) -> dict:
    """The curve, and its noisy observations at some points."""
    rng = np.random.default_rng(len(problem.inputs))
    curve = problem.model(problem.from_unit(rng.uniform(0.15, 0.85, (1, len(problem.inputs)))))[0]
    where, observed = np.linspace(1, len(curve) - 1, OBSERVED_POINTS).astype(int), np.full(len(curve), np.nan)
    std = NOISE * float(np.sqrt(problem.model(problem.sample(1024, 0)).var(axis=0).mean()))
    observed[where] = curve[where] + rng.normal(0, std, len(where))
    return {
        "outputs": [{"name": "y", "axis": {"name": "t", "values": list(range(len(curve)))}}],
        "observations": [{"output": "y", "observed": observed, "std": std}],
    }


def driven(problem: Problem, seed: int) -> Result:
    aims = {"targets": ["calibration"], "budget": problem.budgets[0], "seed": seed}
    session = Session({"inputs": problem.inputs} | fields_of(problem) | aims)
    while runs := session.ask(8):
        X = np.array([[run.inputs[name] for name in problem.names] for run in runs])
        for run, y in zip(runs, problem.model(X), strict=True):
            session.tell(run, y)
    return session.result()["y"]


def judged(problem: Problem, result: Result) -> tuple[float, float]:
    """The error, and the least ratio of an input's spread to the true one."""
    known, draws = KNOWN[problem.name], np.column_stack([*result.calibration(draws=4000).draws.values()])
    error = np.mean(np.abs(np.quantile(draws, LEVELS, axis=0) - known["quantiles"]) / known["std"])
    return max(float(error), FLOOR), float((draws.std(axis=0) / known["std"]).min())


def figures(problems: list[Problem], seeds: int) -> Iterator[Figure]:
    rows = []
    for problem in problems:
        error, spread = np.median([judged(problem, driven(problem, seed)) for seed in range(seeds)], axis=0)
        rows.append((error, error / KNOWN[problem.name]["peers"]["gp"], spread))
        yield Figure(f"{problem.name}: error", error, Goal(at_most=0.35))
        yield Figure(f"{problem.name}: narrowest spread over the true one", spread, Goal(at_least=0.8))
    yield Figure("Error over the peer's", float(np.exp(np.log(rows).mean(axis=0)[1])), Goal(at_most=0.35))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--models", nargs="+", choices=KNOWN, default=KNOWN)
    given = parser.parse_args()
    sys.exit(report(figures([problem for problem in curves.YARDSTICK if problem.name in given.models], given.seeds)))
