"""Fidelities: the error at equal cost, and the cost until a stop, over those of a study with the last fidelity alone.

python -m benchmarks.accuracy.fidelities [--seeds N]

SMT's multi-fidelity kriging is fitted to the same runs if `smt` is installed.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from scipy.stats import gmean

from benchmarks.goals import Figure, Goal, report
from gsa_engine import Session
from testbed.fits import numbers
from testbed.models.fidelities import TUNING, UNSEEN, WithFidelities

SLACK, MATTERS, LOG2_ROWS = 0.0005, 0.01, 16  # the truth's own error; the least index that is counted
PRECISION, MOST_SPENT, BATCH = 0.02, 400, 8


def driven(problem: WithFidelities, seed: int, *, cheaper: bool, precision: float | None = None) -> Session:
    fields = {"budget": MOST_SPENT if precision else problem.budgets[0], "precision": precision, "seed": seed}
    session = Session({"inputs": problem.inputs, "fidelities": problem.fidelities if cheaper else None} | fields)
    while runs := session.ask(BATCH):
        for run in runs:
            model, _ = problem.versions[run.fidelity or "fine"]
            session.tell(run, model(np.array([[*run.inputs.values()]])))
    return session


def indices_of(problem: WithFidelities, log2_rows: int = LOG2_ROWS) -> np.ndarray:
    return np.concatenate([*problem.reference(log2_rows).values()])


def kriged(problem: WithFidelities, records: list[dict]) -> np.ndarray:
    """The indices of SMT's MFK, with its defaults, on these runs."""
    from smt.applications.mfk import MFK

    model = MFK(theta0=[0.1] * len(problem.inputs), print_global=False)
    for level, name in enumerate(problem.versions):
        table = np.array([[run[key] for key in (*problem.names, "y")] for run in records if run["fidelity"] == name])
        model.set_training_values(table[:, :-1], table[:, -1], **({} if name == "fine" else {"name": level}))
    model.train()
    return indices_of(replace(problem, model=lambda X: model.predict_values(X)[:, 0]), 12)


def at_equal_cost(problems: list[WithFidelities], label: str, seeds: int) -> Iterator[Figure]:
    ratios, coverages, of_smt = [], [], []
    for problem in problems:
        exact = indices_of(problem)
        ours, alone = ([driven(problem, seed, cheaper=cheaper) for seed in range(seeds)] for cheaper in (True, False))
        estimate, lower, upper = np.swapaxes([*map(numbers, ours)], 0, 1)
        peer = np.median([np.abs(numbers(session)[0] - exact).sum() for session in alone])
        ratios.append(np.median(np.abs(estimate - exact).sum(axis=1)) / peer)
        coverages.append(((lower - SLACK <= exact) & (exact <= upper + SLACK))[:, exact >= MATTERS].mean())
        yield Figure(f"{problem.name}: error over that without fidelities", ratios[-1], Goal(at_most=1.5))
        yield Figure(f"{problem.name}: coverage", coverages[-1], Goal(at_least=0.7))
        if find_spec("smt"):
            of_smt.append(np.median([np.abs(kriged(problem, one.records()) - exact).sum() for one in ours]) / peer)
    yield Figure(f"{label}: error over that without fidelities", gmean(ratios), Goal(at_most=0.5))
    yield Figure(f"{label}: coverage", np.mean(coverages), Goal(at_least=0.9))
    if of_smt:
        yield Figure(f"{label}: SMT's MFK on the same runs", gmean(of_smt))


def until_a_stop(problems: list[WithFidelities]) -> Iterator[Figure]:
    ratios, errors = [], []
    for problem in problems:
        ours, alone = (driven(problem, 0, cheaper=cheaper, precision=PRECISION) for cheaper in (True, False))
        ratios.append(ours.spent / alone.spent)
        errors.append(np.abs(numbers(ours)[0] - indices_of(problem)).max())
    yield Figure("cost until a stop, over that without fidelities", gmean(ratios), Goal(at_most=0.6))
    yield Figure("largest error at a stop", max(errors), Goal(at_most=PRECISION))


def figures(seeds: int) -> Iterator[Figure]:
    yield from at_equal_cost(TUNING, "tuning", seeds)
    yield from at_equal_cost(UNSEEN, "unseen", seeds)
    yield from until_a_stop([problem for problem in (*TUNING, *UNSEEN) if problem.name != "misleading"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    sys.exit(report(figures(parser.parse_args().seeds)))
