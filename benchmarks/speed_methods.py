"""`sparse_pce` beside OpenTURNS, and `pick_freeze` beside SALib, in CPU time on one thread."""

import time

import numpy as np
from SALib.analyze import sobol
from SALib.sample import sobol as saltelli_design
from threadpoolctl import threadpool_limits

from benchmarks.models.yardstick import PROBLEMS
from benchmarks.peers import openturns_pce
from gsa_engine import analyze


def _seconds(work, *arguments, **options) -> float:
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def _sparse_pce() -> float:
    """The geometric mean over the yardstick's models and budgets. Ours includes its intervals and diagnostics."""
    ratios = []
    for problem in PROBLEMS:
        for runs in problem.budgets:
            X = problem.sample(runs, 0)
            y = problem.model(X)
            ours = _seconds(analyze, problem.inputs, X, y, method="sparse_pce")
            ratios.append(ours / _seconds(openturns_pce, problem, X, y, 0))
    return float(np.exp(np.mean(np.log(ratios))))


def _pick_freeze() -> float:
    """Eight inputs, first-order and total indices. SALib has its default 100 resamples, and we have 1,000."""
    model = next(problem.model for problem in PROBLEMS if problem.name == "g8")
    problem = {"num_vars": 8, "names": [f"x{i}" for i in range(8)], "bounds": [[0, 1]] * 8}
    X = saltelli_design.sample(problem, 2**17, calc_second_order=False, seed=0)[:1_000_000]
    y = model(X)
    ours = _seconds(analyze, problem, X, y, method="pick_freeze")
    return ours / _seconds(sobol.analyze, problem, y, calc_second_order=False, seed=1)


def rows() -> list[tuple[str, str, float, float]]:
    """The work, what it is measured beside, the ratio of their times, and the most that the ratio should be."""
    with threadpool_limits(1):
        return [
            ("`sparse_pce` over the yardstick", "OpenTURNS' sparse PCE", _sparse_pce(), 0.2),
            ("`pick_freeze` with intervals on a million runs", "SALib's `sobol.analyze`", _pick_freeze(), 0.33),
        ]


if __name__ == "__main__":
    for work, beside, ratio, goal in rows():
        print(f"{work}: {ratio:.3f} of the time of {beside} (goal: at most {goal})")
