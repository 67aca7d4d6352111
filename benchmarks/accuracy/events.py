"""How well a study finds an event's probability, its indices and its ranges.

    python -m benchmarks.accuracy.events yardstick   five models at tight budgets, beside AK-MCS and OpenTURNS
    python -m benchmarks.accuracy.events unseen      seven more, on which nothing was tuned
    python -m benchmarks.accuracy.events floors      four of those, with an output that is 0 in most runs
    python -m benchmarks.accuracy.events intervals   small random studies: whether the interval and the stop rule hold
    python -m benchmarks.accuracy.events branches    whether the four-branch system stops with all its regions found
    python -m benchmarks.accuracy.events rare        one in a million, in two regions
    python -m benchmarks.accuracy.events ranges      the ranges of five parameters that give a good fit

It drives `gsa_engine.Session`, whose loop is the service's, and exits with 1 if a goal is missed.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.event_peers import KNOWN, error, population
from benchmarks.accuracy.indices import geometric_mean
from benchmarks.goals import Figure, Goal, report
from gsa_engine import Result, Session
from gsa_engine.observations import Runs
from gsa_engine.results.events import ranges
from gsa_engine.sensitivity import analyse
from gsa_engine.spec import parse_study
from testbed.models.drawn_events import drawn_event
from testbed.models.events import FLOORS, GOOD_FIT, RARE, UNSEEN, YARDSTICK, EventProblem

ERROR_FLOOR = 0.02  # smaller errors of a probability count as equal
PROBABILITY_SLACK, INDEX_SLACK = 0.01, 0.02  # the truths' own errors
PRECISION = 0.1


def spec_of(problem: EventProblem, seed: int, **fields) -> dict:
    outputs = [{"name": "y", "target": False}, {"name": "event", "of": "y", "above": problem.above}]
    usual = {"outputs": outputs, "targets": ["probability"], "budget": problem.budgets[0], "seed": seed}
    return {"name": "events", "inputs": problem.inputs, **usual, **fields}


def driven(problem: EventProblem, seed: int, batch: int, noise: float = 0.0, **fields) -> tuple[Session, np.ndarray]:
    """A finished study, and its runs' points."""
    session, rng, points = Session(spec_of(problem, seed, **fields)), np.random.default_rng(seed), []
    while runs := session.ask(batch):
        points.append(X := np.array([[*run.inputs.values()] for run in runs], float))
        for run, y in zip(runs, problem.model(X) + noise * rng.standard_normal(len(X)), strict=True):
            session.tell(run, y)
    return session, np.vstack(points)


def holds(event: Result, exact: float) -> bool:
    return (
        (1 - PROBABILITY_SLACK) * event.probability.lower <= exact <= (1 + PROBABILITY_SLACK) * event.probability.upper
    )


def logged(name: str, session: Session, exact: float) -> Result:
    """The event's result, with a line about it on the standard error."""
    event = session.result()["event"]
    estimate, lower, upper = (one / exact for one in vars(event.probability).values())
    found = f"{estimate:.3f} ({lower:.3f} to {upper:.3f}) of {exact:.2g}{'' if holds(event, exact) else ', outside'}"
    print(f"{name}: {event.runs} runs, {session.reason}, {found}", *event.warnings, file=sys.stderr, flush=True)
    return event


def accuracy(problems: Sequence[EventProblem], goal: float, seeds: range) -> Iterator[Figure]:
    """The study chooses four runs at a time, and the peers one."""
    ratios: dict[str, list[float]] = {}
    best, covered, index_errors, indices_covered = [], [], [], []
    for problem in problems:
        known, errors = json.loads(KNOWN.read_text())[problem.name], []
        exact, indices = known["probability"], np.array(known["indices"])
        for seed in seeds:
            event = logged(problem.name, driven(problem, seed, 4)[0], exact)
            errors.append(error(event.probability.estimate, exact))
            covered.append(holds(event, exact))
            cells = [kind[name] for kind in (event.first, event.total) for name in problem.names]
            estimate, lower, upper = np.array([[*vars(cell).values()] for cell in cells]).T
            index_errors.append(np.abs(estimate - indices).max())
            indices_covered += ((lower - INDEX_SLACK <= indices) & (indices <= upper + INDEX_SLACK)).tolist()
        for peer, theirs in known["peers"].items():
            ratios.setdefault(peer, []).append(max(np.median(errors), ERROR_FLOOR) / max(theirs, ERROR_FLOOR))
        best.append(ERROR_FLOOR / max(known["peers"]["ak_mcs"], ERROR_FLOOR))
        peers = ", ".join(f"{peer} {theirs:.3f}" for peer, theirs in known["peers"].items())
        yield Figure(f"{problem.name}, {problem.budgets[0]} runs: median error ({peers})", np.median(errors))
    # Where the peer is itself under the floor, no answer scores less than 1, so the goal may be out of any reach.
    yield Figure("error_to_peer of the exact answers", least := geometric_mean(best))
    yield Figure("error_to_peer", geometric_mean(ratios["ak_mcs"]), Goal(at_most=max(goal, least)))
    yield Figure("worst_error_to_peer", max(ratios["ak_mcs"]), Goal(at_most=2.5))
    if "openturns" in ratios:
        yield Figure("error_to_openturns", geometric_mean(ratios["openturns"]))
    yield Figure("coverage", np.mean(covered))
    yield Figure("largest_index_error", np.median(index_errors), Goal(at_most=0.08))
    yield Figure("coverage_of_indices", np.mean(indices_covered), Goal(at_least=0.88))


def intervals(seeds: range) -> Iterator[Figure]:
    covered, within = [], []
    for seed in seeds:
        problem = drawn_event(seed)
        session, _ = driven(problem, seed, 8, problem.noise, precision=PRECISION, **problem.fields)
        event = logged(f"seed {seed}, {problem.name}", session, problem.exact)
        covered.append(holds(event, problem.exact))
        if session.reason == "precision":
            within.append(abs(event.probability.estimate / problem.exact - 1) <= PRECISION)
    yield Figure(f"share of {len(covered)} intervals that hold the truth", np.mean(covered), Goal(at_least=0.9))
    yield Figure(f"share of the {len(within)} that stopped that are within 10%", np.mean(within), Goal(at_least=0.9))


def branches(seeds: range) -> Iterator[Figure]:
    problem = YARDSTICK[0]
    exact = json.loads(KNOWN.read_text())[problem.name]["probability"]
    for seed in seeds:
        session, X = driven(problem, seed, 4, precision=PRECISION, budget=120)
        event = logged(problem.name, session, exact)
        near = X[problem.model(X) > -0.1]
        regions = np.unique(np.round((np.arctan2(*near.T) - np.pi / 4) / (np.pi / 2)) % 4)
        yield Figure(f"seed {seed}: runs until it stops", len(X), Goal(at_most=90))
        yield Figure(f"seed {seed}: regions with a run", len(regions), Goal(at_least=4))
        yield Figure(
            f"seed {seed}: relative error", abs(event.probability.estimate / exact - 1), Goal(at_most=PRECISION)
        )


def rare(seeds: range) -> Iterator[Figure]:
    for problem in RARE:
        for seed in seeds:
            found = logged(problem.name, driven(problem, seed, 8)[0], problem.exact).probability.estimate
            name = f"{problem.name}, {len(problem.inputs)} inputs, seed {seed}: relative error"
            yield Figure(name, abs(found / problem.exact - 1), Goal(at_most=0.25))


def good_fit(seeds: range) -> Iterator[Figure]:
    problem = GOOD_FIT
    fitting = np.vstack([X[problem.model(X) > problem.above] for X in population(problem, 19)])
    exact, spans = np.quantile(fitting, [0.05, 0.95], axis=0).T, [one["upper"] - one["lower"] for one in problem.inputs]
    for seed in seeds:
        session, X = driven(problem, seed, 8)
        logged(problem.name, session, len(fitting) / 2**19)
        runs = Runs(np.arange(len(X)), X, problem.model(X)[:, None], np.arange(len(X)))
        found = ranges(analyse(parse_study(spec_of(problem, seed)), runs), "event", inputs=problem.names).ranges
        ends = np.array([[one.value for one in each.quantiles if one.probability in (0.05, 0.95)] for each in found])
        worst = (np.abs(ends - exact).max(axis=1) / spans).max()
        yield Figure(f"seed {seed}: the worst end's error, over its input's span", worst, Goal(at_most=0.05))


# Each with its usual number of seeds.
MODES = {
    "yardstick": (partial(accuracy, YARDSTICK, 0.35), 3),
    "unseen": (partial(accuracy, UNSEEN, 0.7), 3),
    "floors": (partial(accuracy, FLOORS, 1.0), 3),
    "intervals": (intervals, 100),
    "branches": (branches, 3),
    "rare": (rare, 1),
    "ranges": (good_fit, 1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode", choices=MODES)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, help="how many")
    options = parser.parse_args()
    measure, seeds = MODES[options.mode]
    with threadpool_limits(1):
        sys.exit(report(measure(range(options.first, options.first + (options.seeds or seeds)))))


if __name__ == "__main__":
    main()
