"""Indices under dependent inputs, and the measures beyond Sobol': accuracy, and the worth of chosen runs.

Run as `python -m benchmarks.accuracy.dependence PART...`. `store` works out the truths and the peers' errors again; it
needs scikit-learn. The error of a fit is the summed absolute error of its first-order and total indices and Shapley
effects.
"""

import argparse
import json
import sys
import warnings

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.goals import Figure, Goal, report
from gsa_engine import Session
from gsa_engine.observations import Runs
from gsa_engine.results.measures import measure_values
from gsa_engine.results.stored import at_level, summary
from gsa_engine.sensitivity import analyse
from gsa_engine.spec import Study
from testbed.models import FOLDER
from testbed.models.dependent import FURTHER, KINDS, OPEN
from testbed.models.yardstick import PROBLEMS

STORED = FOLDER / "dependent.json"
SLACK = 0.002  # the truths' own error
MATTERS = 0.01
LEAST_ERROR = 0.01  # smaller summed errors count as equal


def fitted(study, X, y):
    runs = Runs(np.arange(len(y)), X, y[:, None], np.arange(len(y)))
    return analyse(study, runs)


def cells(case, X):
    """Estimates, lower and upper ends (3, kinds, inputs)."""
    study = Study(name="case", inputs=case.problem.inputs, correlations=case.correlations)
    body = at_level(summary(fitted(study, X, case.problem.model(X)))["y"], 0.95)
    ends = ("estimate", "lower", "upper")
    return np.array([[[body[kind][name][end] for name in case.problem.names] for kind in KINDS] for end in ends])


def gaussian_process(X, y):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    mean, std = X.mean(axis=0), X.std(axis=0)
    kernel = kernels.ConstantKernel(1, (1e-2, 1e6)) * kernels.Matern(np.full(X.shape[1], 3.0), (1e-1, 1e4), nu=2.5)
    process = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True, n_restarts_optimizer=3, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        process.fit((X - mean) / std, y)
    return lambda points: process.predict((points - mean) / std)


def store(_):
    known = {}
    for case in OPEN + FURTHER:
        model, peer = case.problem.model, case.peer
        if peer is None:
            alike = case.indices(model, 12)  # on the peer's own points, to spare it the error of integration
            fits = (gaussian_process(X, model(X)) for X in map(case.sample, range(3)))
            peer = np.median([np.abs(case.indices(fit, 12) - alike).sum() for fit in fits])
        known[case.problem.name] = {"indices": case.indices(model, 16).round(4).tolist(), "peer": round(peer, 4)}
    STORED.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(one)}' for name, one in known.items()) + "\n}\n")
    return []


def scored(title, cases, seeds, most):
    known, rows = json.loads(STORED.read_text()), []
    for case in cases:
        exact, peer = np.array(known[case.problem.name]["indices"]), known[case.problem.name]["peer"]
        estimate, lower, upper = np.swapaxes([cells(case, case.sample(seed)) for seed in range(seeds)], 0, 1)
        miss, matters = np.abs(estimate - exact), exact >= MATTERS
        ratio = max(np.median(miss.sum(axis=(1, 2))), LEAST_ERROR) / max(peer, LEAST_ERROR)
        covered = ((lower - SLACK <= exact) & (exact <= upper + SLACK))[:, matters].mean()
        rows.append((ratio, covered, (upper - lower)[:, matters].mean() / 2 / max(miss[:, matters].mean(), SLACK)))
        yield Figure(f"{case.problem.name}: error over the peer's (coverage {covered:.2f})", ratio, Goal(at_most=1.3))
    ratios, coverage, widths = np.transpose(rows)
    yield Figure(f"{title}: error over the peer's", stats.gmean(ratios), Goal(at_most=most))
    yield Figure(f"{title}: coverage", coverage.mean(), Goal(at_least=0.9))
    yield Figure(f"{title}: worst coverage", coverage.min(), Goal(at_least=0.75))
    yield Figure(f"{title}: half-width over error", stats.gmean(widths), Goal(at_most=5))


def chosen_points(case, seed):
    spec = {"inputs": case.problem.inputs, "correlations": case.correlations, "budget": case.runs, "seed": seed}
    session, X = Session(spec), []
    while runs := session.ask(case.runs // 4):
        for run in runs:
            X.append(list(run.inputs.values()))
            session.tell(run, float(case.problem.model(np.array(X[-1:]))[0]))
    return np.array(X)


def design(seeds):
    known, ratios = json.loads(STORED.read_text()), []
    for case in OPEN[3:] + FURTHER:  # the errors of the others are as small as the truths' own
        exact = known[case.problem.name]["indices"]
        errors = [
            [np.abs(cells(case, X)[0] - exact).sum() for X in (chosen_points(case, seed), case.sample(seed))]
            for seed in range(seeds)
        ]
        ratios.append(np.divide(*stats.gmean(errors)))
        yield Figure(f"{case.problem.name}: error of chosen runs over sampled ones", ratios[-1])
    yield Figure("Error of chosen runs over sampled ones", stats.gmean(ratios), Goal(at_most=0.8))


def by_brute_force(problem):
    """δ from histograms, PAWN and μ*, each from a million runs or more for every input."""
    d, rng = len(problem.inputs), np.random.default_rng(0)
    U = stats.qmc.Sobol(d, rng=rng).random_base2(20)
    X = problem.from_unit(U)
    y = problem.model(X)
    ordered = np.sort(y)
    values = {"delta": [], "pawn": [], "mu_star": []}
    for i in range(d):
        distances, given = [], X[: 2**16].copy()  # with fewer, an idle input has a δ of 0.02 by noise
        for x in problem.from_unit(np.tile((np.arange(64)[:, None] + 0.5) / 64, d))[:, i]:
            given[:, i] = x
            p = np.searchsorted(ordered, np.sort(problem.model(given))) / len(y)
            shares = np.histogram(p, 64, (0, 1))[0] / len(p)
            distances.append((np.abs(shares - 1 / 64).sum() / 2, np.abs(p - np.arange(len(p)) / len(p)).max()))
        values["delta"].append(np.mean(distances, axis=0)[0])
        values["pawn"].append(np.median(distances, axis=0)[1])
        stepped = X.copy()
        stepped[:, i] = X[np.argsort(U[:, i]), i][(stats.rankdata(U[:, i]).astype(int) - 1 + len(y) // 2) % len(y)]
        values["mu_star"].append(2 * np.abs(problem.model(stepped) - y).mean())
    return values


def measures(_):
    for problem in (one for one in PROBLEMS if one.name in ("ishigami", "borehole", "skewed")):
        X = problem.sample(200, 0)
        fit = fitted(Study(name="measures", inputs=problem.inputs), X, problem.model(X))
        for kind, exact in by_brute_force(problem).items():
            miss = np.abs([cell.estimate for cell in measure_values(fit, "y", kind).values.values()] - np.array(exact))
            if kind == "mu_star":  # relative, but an input with under 1% of the largest effect counts as having that
                miss /= np.maximum(exact, 0.01 * max(exact))
            goal = Goal(at_most=0.03 if kind == "mu_star" else 0.02)
            yield Figure(f"{problem.name}: largest error of {kind}", miss.max(), goal)


PARTS = {
    "open": lambda seeds: scored("Five open models", OPEN, seeds, 0.35),
    "further": lambda seeds: scored("Five further models", FURTHER, seeds, 0.55),
    "design": design,
    "measures": measures,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Of {', '.join(PARTS)} and store.")
    parser.add_argument("--seeds", type=int, default=3)
    options, known = parser.parse_args(), PARTS | {"store": store}
    with threadpool_limits(1):
        sys.exit(report(figure for part in options.parts or PARTS for figure in known[part](options.seeds)))


if __name__ == "__main__":
    main()
