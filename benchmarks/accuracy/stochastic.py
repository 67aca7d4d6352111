"""Random simulators: the indices of their mean, spread and 90% quantile, and their chances.

    python -m benchmarks.accuracy.stochastic yardstick   four models, 400 chosen runs, beside two peers
    python -m benchmarks.accuracy.stochastic unseen      five more, on which nothing was tuned

With --given, the runs are a Sobol' sample. It exits with 1 if a goal is missed.
"""

import argparse
import json
import sys
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.indices import geometric_mean
from benchmarks.accuracy.stochastic_peers import KNOWN, LEVEL, SEEDS, error
from benchmarks.goals import Figure, Goal, report
from gsa_engine import Results, Session, analyze
from testbed.models.problem import Problem
from testbed.models.stochastic import UNSEEN, YARDSTICK

OUTPUTS = [
    "y",
    {"name": "spread", "of": "y", "statistic": "std"},
    {"name": "high", "of": "y", "statistic": "quantile", "level": LEVEL},
]
MATTERS = 0.01  # coverage is that of the indices of at least this size
INDEX_SLACK, CHANCE_SLACK = 0.01, 0.002  # the truths' own errors
BATCH = 50


def chosen(problem: Problem, seed: int) -> Results:
    study = {"inputs": problem.inputs, "outputs": OUTPUTS, "stochastic": True, "budget": problem.budgets[0]}
    session = Session(study | {"seed": seed})
    while runs := session.ask(BATCH):
        for run in runs:
            x = np.array([[*run.inputs.values()]], float)
            session.tell(run, float(problem.model(x, np.random.default_rng(run.seed))[0]))
    return session.result()


def given(problem: Problem, seed: int) -> Results:
    X = problem.sample(problem.budgets[0], seed)
    return analyze(problem.inputs, X, problem.model(X, np.random.default_rng(seed)), outputs=OUTPUTS, stochastic=True)


def accuracy(problems: Sequence[Problem], study: Callable[[Problem, int], Results], seeds: int) -> Iterator[Figure]:
    ratios, coverages, held, missed = [], [], [], []
    for problem in problems:
        known, trials = json.loads(KNOWN.read_text())[problem.name], []
        for seed in range(seeds):
            results = study(problem, seed)
            cells = [
                [[*vars(index).values()] for index in (*one.first.values(), *one.total.values())]
                for one in results.values()
            ]
            trials.append(np.array(cells).T)
            for found, exact in zip(
                results["y"].distribution(known["thresholds"]).exceedances, known["chances"], strict=True
            ):
                held.append(found.lower - CHANCE_SLACK <= exact <= found.upper + CHANCE_SLACK)
                missed.append(abs(found.probability - exact))
        (estimate, lower, upper), exact = np.swapaxes(trials, 0, 1), np.array(known["indices"])
        covered = (lower - INDEX_SLACK <= exact) & (exact <= upper + INDEX_SLACK)
        ratios.append(np.median([error(one, known) for one in estimate]) / min(known["peers"].values()))
        coverages.append(covered[:, exact >= MATTERS].mean())
        errors, reach = np.abs(estimate - exact).sum(axis=1).mean(axis=0), (upper - lower).sum(axis=1).mean(axis=0) / 2
        print(
            problem.name,
            "errors",
            errors.round(2),
            "half-widths",
            reach.round(2),
            "covered",
            covered.mean(axis=(0, 1)).round(2),
            file=sys.stderr,
        )
        yield Figure(f"{problem.name}: error over the better peer's", ratios[-1])
    yield Figure("Error over the better peer's", geometric_mean(ratios), Goal(at_most=0.7))
    yield Figure("Coverage of the indices", np.mean(coverages), Goal(at_least=0.9))
    yield Figure("Coverage of the chances", np.mean(held), Goal(at_least=0.9))
    yield Figure("Error of the chances", np.mean(missed), Goal(at_most=0.015))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["yardstick", "unseen"])
    parser.add_argument("--given", action="store_true")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    args = parser.parse_args()
    problems = YARDSTICK if args.part == "yardstick" else UNSEEN
    with threadpool_limits(1):
        sys.exit(report(accuracy(problems, given if args.given else chosen, args.seeds)))
