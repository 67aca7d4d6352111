"""Curves: the accuracy of their indices, the worth of chosen runs, and the stop rule's promise.

Run as `python -m benchmarks.accuracy.curves PART...`. `store` measures the peers again; it needs the `bench` extra.

Along a curve, the error is the summed absolute error of the first-order and total indices, averaged with the output's
standard deviation as the weight. The peers follow the usual recipe: principal components, and a surrogate for each.
"""

import argparse
import json
import sys
import warnings
from functools import cache

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.goals import Figure, Goal, report
from gsa_engine import Session
from gsa_engine.observations import Runs
from gsa_engine.results.curves import curves
from gsa_engine.results.stored import at_level, summary
from gsa_engine.sensitivity import analyse
from gsa_engine.spec import Study
from testbed.models import FOLDER
from testbed.models.curve_truth import SLACK, covers, ends_of, pick_freeze
from testbed.models.curves import TUNING, UNSEEN, YARDSTICK

PEERS = FOLDER / "curves.json"
MODELS = {problem.name: problem for problem in (*TUNING, *UNSEEN)}
MATTERS = 0.01  # smaller indices would flatter the coverage
PRECISION, MOST_RUNS = 0.05, 160  # of the studies that stop by themselves


@cache
def truth(name):
    """The indices along the curve, each point's weight in the error, and the aggregated indices."""
    indices, variance = pick_freeze(MODELS[name], MODELS[name].model, 15)
    return indices, np.sqrt(variance) / np.sqrt(variance).sum(), indices @ variance / variance.sum()


def error_along(problem, indices):
    exact, weights, _ = truth(problem.name)
    return float(np.abs(indices - exact).sum(axis=0) @ weights)


def definition(problem, points, **fields):
    output = {"name": "y"} | ({"axis": {"name": "t", "start": 1, "stop": points, "count": points}} if points else {})
    return {"name": problem.name, "inputs": problem.inputs, "outputs": [output], **fields}


def fitted(problem, X, Y):
    """The fit of a curve Y (runs, points), or of one number (runs,)."""
    study, ids = Study.model_validate(definition(problem, Y.shape[1] if Y.ndim > 1 else 0)), np.arange(len(X))
    runs = Runs(ids, X, X[:, :0], ids, curves={"y": Y}) if Y.ndim > 1 else Runs(ids, X, Y[:, None], ids)
    return analyse(study, runs)


def scored(problem, seed):
    """The error along the curve, its coverage, half-width and mean miss, and the aggregated indices' coverage."""
    X = problem.sample(problem.budgets[0], seed)
    fit, (exact, weights, whole) = fitted(problem, X, problem.model(X)), truth(problem.name)
    lines, body = curves(fit, "y"), at_level(summary(fit)["y"], 0.95)
    along = ends_of(problem, lambda kind, name: vars(getattr(lines, kind)[name]))
    counted = (exact >= MATTERS) * weights
    parts = covers(along, exact), (along[2] - along[1]) / 2, np.abs(along[0] - exact)
    aggregated = covers(ends_of(problem, lambda kind, name: body[kind][name]), whole).mean()
    return error_along(problem, along[0]), *(np.average(part, weights=counted) for part in parts), aggregated


def accuracy(title, problems, seeds, goal):
    peers, rows = json.loads(PEERS.read_text()), []
    for problem in problems:
        trials = np.array([scored(problem, seed) for seed in range(seeds)])
        _, covered, reach, miss, aggregated = trials.mean(axis=0)
        ratio = np.median(trials[:, 0]) / min(peers[problem.name].values())
        rows.append((ratio, covered, reach / max(miss, SLACK), aggregated))
        yield Figure(f"{problem.name}: error over the better peer's", ratio, Goal(at_most=1))
        yield Figure(f"{problem.name}: coverage along the curve", covered, Goal(at_least=0.8))
    ratios, covered, widths, aggregated = np.transpose(rows)
    yield Figure(f"{title}: error over the better peer's", stats.gmean(ratios), Goal(at_most=goal))
    yield Figure(f"{title}: coverage along the curve", covered.mean(), Goal(at_least=0.9))
    yield Figure(f"{title}: coverage of the aggregated indices", aggregated.mean(), Goal(at_least=0.9))
    yield Figure(f"{title}: half-width over error", stats.gmean(widths), Goal(at_most=5))


def studied(problem, seed, batch, **fields):
    """A whole study: the error of each aggregated index, and why it ended."""
    session = Session(definition(problem, truth(problem.name)[0].shape[1], seed=seed, **fields))
    while runs := session.ask(batch):
        Y = problem.model(np.array([[run.inputs[name] for name in problem.names] for run in runs]))
        for run, y in zip(runs, Y, strict=True):
            session.tell(run, y)
    result = session.result()
    estimates = ends_of(problem, lambda kind, name: vars(getattr(result, kind)[name]))[0]
    return np.abs(estimates - truth(problem.name)[2]), session.reason


def design(problems, seeds, batch):
    ratios = []
    for problem in problems:
        for seed in range(seeds):
            chosen, plain = (
                studied(problem, seed, batch, budget=problem.budgets[0], criterion=criterion)[0].sum()
                for criterion in ("auto", "space_filling")
            )
            ratios.append(chosen / plain)
        yield Figure(f"{problem.name}: error of chosen runs over Sobol' points'", stats.gmean(ratios[-seeds:]))
    yield Figure("Error of chosen runs over Sobol' points'", stats.gmean(ratios), Goal(at_most=0.8))


def stop(problems, seeds, batch):
    studies = [
        studied(one, seed, batch, precision=PRECISION, budget=MOST_RUNS) for one in problems for seed in range(seeds)
    ]
    worst = np.array([errors.max() for errors, reason in studies if reason == "precision"])
    yield Figure(f"Of {len(studies)} studies, those that stop at ±{PRECISION} within {MOST_RUNS} runs", len(worst))
    yield Figure("Of those, the share with every index within that", np.mean(worst <= PRECISION), Goal(at_least=0.93))
    yield Figure("Their largest error", worst.max())


def by_components(X, Y, fit, most=12):
    """The peers' predictor of curves: one surrogate for each principal component, up to 99.9% of the variance."""
    mean = Y.mean(axis=0)
    _, sizes, modes = np.linalg.svd(Y - mean, full_matrices=False)
    modes = modes[: min(np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), 0.999) + 1, most)]
    predictors = [fit(X, scores) for scores in modes @ (Y - mean).T]
    return lambda x: mean + np.column_stack([predict(x) for predict in predictors]) @ modes


def peer_indices(problem, X, Y, peer):
    from benchmarks import peers

    def chaos(X, y):
        predict = peers.fit_pce(problem, X, y).getMetaModel()
        return lambda x: np.asarray(predict(x))[:, 0]

    with warnings.catch_warnings(action="ignore"):  # length-scales at their bound
        return pick_freeze(problem, by_components(X, Y, {"gp": peers.fit_gp, "openturns_pce": chaos}[peer]), 13)[0]


def store(problems, seeds, peers=("gp", "openturns_pce")):
    for problem in problems:
        for peer in peers:
            designs = [problem.sample(problem.budgets[0], seed) for seed in range(seeds)]
            error = np.median([error_along(problem, peer_indices(problem, X, problem.model(X), peer)) for X in designs])
            known = json.loads(PEERS.read_text())
            known.setdefault(problem.name, {})[peer] = round(error, 4)
            PEERS.write_text(json.dumps(known, indent=1) + "\n")
            yield Figure(f"{problem.name}: error of {peer}", error)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="Of yardstick, unseen, design, stop and store.")
    parser.add_argument("--models", nargs="+", choices=MODELS, help="For design, stop and store.")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--batch", type=int, default=16, help="Runs at a time, for design and stop.")
    options = parser.parse_args()
    problems, seeds = [MODELS[name] for name in options.models or MODELS], options.seeds
    parts = {
        "yardstick": accuracy("Four tuning simulators", YARDSTICK, seeds, 0.5),
        "unseen": accuracy("Five further simulators", UNSEEN, seeds, 0.55),
        "design": design(problems, seeds, options.batch),
        "stop": stop(problems, seeds, options.batch),
    }
    known = parts | {"store": store(problems, seeds)}
    with threadpool_limits(1):
        sys.exit(report(figure for part in options.parts or parts for figure in known[part]))


if __name__ == "__main__":
    main()
