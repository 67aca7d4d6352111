"""The engine beside its peers, and beside itself at the sizes for which it has goals of their own."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import gmean

import gsa_engine
from benchmarks.accuracy import dependence, events, what_if
from benchmarks.accuracy.gradients import soil
from benchmarks.goals import Figure, at_most
from benchmarks.rig import spec, unrelated_outputs
from benchmarks.speed import cases
from benchmarks.speed.cases import CURVES, Case
from benchmarks.speed.features import FEATURES
from benchmarks.speed.meter import cost, peak_gigabytes, seconds, wall_seconds
from gsa_engine import Session, analyze
from gsa_engine.core.sequences import sobol_points
from gsa_engine.goals import next_points, stop_decision
from gsa_engine.observations import Runs
from gsa_engine.results.stored import summary
from gsa_engine.sensitivity import Analysis, analyse
from gsa_engine.spec import Study
from service.fitter import pool
from testbed.fits import runs_at
from testbed.models import curves, fidelities, stochastic
from testbed.models.problem import Problem, cube
from testbed.models.sets import MODELS, SETS, known
from testbed.models.yardstick import morris

Figures = Iterator[Figure]
RELATED = ("dosing", "epidemic")  # curves whose points stand for related outputs


def _beside_peers(case: Case) -> np.ndarray:
    """The seconds of `auto`, `sparse_pce`, scikit-learn's Gaussian process and OpenTURNS' sparse PCE."""
    from benchmarks.peers import gp, openturns_pce

    ours = [seconds(replace(case, fields={"method": method}).fit) for method in ("auto", "sparse_pce")]
    return np.array(ours + [seconds(peer, case.problem, case.X, case.y["y"], 0) for peer in (gp, openturns_pce)])


def simulators() -> Figures:
    problems = SETS["simulators-report"]
    auto, _, gp, pce = gmean([_beside_peers(cases.number(one.budgets[1], one)) for one in problems])
    yield at_most(f"`auto` on simulators ({auto:.2f} s), over scikit-learn's Gaussian process", auto / gp, 0.15)
    yield at_most("The same, over OpenTURNS' sparse PCE", auto / pce, 1.2)


def yardstick() -> Figures:
    each = [cases.number(runs, problem) for problem in SETS["yardstick"] for runs in problem.budgets]
    auto, sparse, gp, pce = gmean([*map(_beside_peers, each)])
    yield at_most("`auto` on the yardstick, over scikit-learn's Gaussian process", auto / gp, 0.5)
    yield at_most("`sparse_pce` on the yardstick, over OpenTURNS' sparse PCE", sparse / pce, 0.2)


def _studied(definition: dict, model, batches) -> list[float]:
    """The seconds of each ask with its tells, and last of the result."""

    def step(batch: int) -> None:
        for run in session.ask(batch):
            session.tell(run, model(np.array([[*run.inputs.values()]]))[0])

    session = Session(definition)
    return [*(seconds(step, batch) for batch in batches), seconds(session.result)]


def study(problem: Problem = CURVES["hydrograph"], runs: int = 48) -> Figures:
    """One run an ask. The one number is the peak, with independent inputs."""
    Y, plain = problem.model(problem.sample(512, 0)), {"inputs": problem.inputs, "budget": runs}
    peak, flood = {"name": "peak", "of": "y", "reduce": "max"}, {"name": "flood", "of": "peak"}
    outputs = [cases.axis(Y.shape[1]), peak, flood | {"above": float(np.quantile(Y.max(axis=1), 0.95))}]
    full = plain | {"outputs": outputs, "correlations": cases.chain(problem.names[:2])}
    one = sum(_studied(plain, lambda X: problem.model(X).max(axis=1), [1] * runs))
    ours = sum(_studied(full, problem.model, [1] * runs))
    name = f"A {runs}-run study of a curve, its peak, an event and a correlation ({ours:.1f} s), over one number's"
    yield at_most(name, ours / one, 8)


def steps() -> Figures:
    def answer(fit):
        return fit, summary(fit), stop_decision(fit), next_points(fit, 1, fit.runs.X[:0], fit.runs.X[:0])

    def share_of_a_refit(problem: Problem) -> float:
        def take(fit_of) -> None:
            fit, _, _, point = answer(fit_of(runs_at(problem, state["X"])))
            state.update(X=np.vstack([state["X"], point]), fit=fit)

        state = {"X": problem.sample(400, 0)}
        refit = seconds(take, partial(analyse, Study(name="speed", inputs=problem.inputs)))
        return np.median([seconds(take, state["fit"].updated) for _ in range(5)]) / refit

    shares = [share_of_a_refit(problem) for problem in SETS["yardstick"] if len(problem.inputs) == 10]
    yield at_most("One result in, indices and a point out, at 400 runs, over a full refit", gmean(shares), 0.05)
    ratios = []
    for problem in (events.YARDSTICK[0], events.YARDSTICK[2]):  # twelve steps after 48 runs, with their learning
        event, indices = (
            sum(_studied(events.spec_of(problem, 0, budget=100, **fields), problem.model, (24, 24, *[1] * 13))[3:-1])
            for fields in ({}, {"outputs": ["y"], "targets": ["first", "total"]})
        )
        ratios.append(event / indices)
    yield at_most("A step towards an event's chance, over one towards indices: the worse of two models", max(ratios), 5)


def curve_fit(problem: Problem = CURVES["breakthrough"]) -> Figures:
    """From 200 runs to every interval along the curve. Gaussian processes are the better peer on every stored curve."""

    def of(points: int) -> Case:
        return cases.number(200, replace(problem, model=partial(curves.breakthrough, points=points)))

    def along(case: Case) -> None:
        case.fit().curves()

    short, long = cost(along, case := of(1000)), cost(along, of(10_000))
    peer = seconds(FEATURES["curve"].peer[1](case, 1000))
    yield at_most(f"A curve's fit ({short.seconds:.1f} s), over components with the peer", short.seconds / peer, 0.5)
    yield at_most("A curve of 10,000 points, over 1,000", long.seconds / short.seconds, 2)
    yield at_most("Its peak memory, GB", long.gigabytes, 2)


def predict(points: int = 2**18) -> Figures:
    """A loaded surrogate from 200 runs. The models go from one member that carries weight to all."""
    from benchmarks.peers import KERNELS, plain_gp

    ratios, peaks = {kernel: {} for kernel in KERNELS}, []
    for name in ("ishigami", "borehole", "hospital", "g9"):
        case, at = cases.number(200, MODELS[name]), MODELS[name].sample(points, 1)
        with tempfile.TemporaryDirectory() as folder:
            case.fit().save(file := Path(folder) / "saved.gsa")
            loaded = gsa_engine.load(file)
        ours = cost(loaded.predict, np.tile(at, (4, 1)))
        peaks.append(ours.gigabytes)
        for kernel, found in ratios.items():
            peer = plain_gp(case.X, case.y["y"], kernel)  # it would take 5 GB for a million points at once
            found[name] = ours.seconds / 4 / sum(seconds(peer, part) for part in np.split(at, 4))
    for (kernel, found), most in zip(ratios.items(), (0.8, 1), strict=True):
        each = ", ".join(f"{name} {ratio:.2f}" for name, ratio in found.items())
        yield at_most(f"Prediction over scikit-learn's with {kernel}: the worst of {each}", max(found.values()), most)
    yield at_most("A million predictions: peak memory, GB", max(peaks), 1)


def pick_freeze() -> Figures:
    """Eight inputs, first-order and total indices. SALib has its default 100 resamples, and we have 1,000."""
    from SALib.analyze import sobol
    from SALib.sample import sobol as saltelli_design

    problem = {"num_vars": 8, "names": [f"x{i}" for i in range(8)], "bounds": [[0, 1]] * 8}
    X = saltelli_design.sample(problem, 2**17, calc_second_order=False, seed=0)[:1_000_000]
    y = MODELS["g8"].model(X)
    ours = seconds(analyze, problem, X, y, method="pick_freeze")
    theirs = seconds(sobol.analyze, problem, y, calc_second_order=False, seed=1)
    yield at_most("`pick_freeze` on a million runs, over SALib's analysis", ours / theirs, 0.33)


def _grown(name: str, large: Case, small: Case, most: float = 10, gigabytes: float = 2) -> Figures:
    ours = cost(large.fit)
    yield at_most(name, ours.seconds / cost(small.fit).seconds, most)
    yield at_most("Its peak memory, GB", ours.gigabytes, gigabytes)


def large() -> Figures:
    def among_idle(inputs: int) -> Case:
        X = np.random.default_rng(0).random((1000, inputs))
        return Case(Problem("morris20", cube(inputs), morris, (1000, 1000)), X, {"y": morris(X)})

    def error(case: Case) -> float:
        cells = [*case.result.first.values(), *case.result.total.values()]
        return np.abs([cell.estimate for cell in cells] - np.ravel(known(case.problem)["indices"])).sum()

    yield from _grown("`auto` on 1,000 runs of 1,000 inputs, over 100 inputs", among_idle(1000), among_idle(100))
    few, many = (cases.number(runs, MODELS["touzani20"]) for runs in (1000, 10_000))
    short, long = (seconds(getattr, case, "result") for case in (few, many))
    yield at_most("`auto` on 10,000 runs of 20 inputs, over 1,000 runs", long / short, 10)
    yield at_most("Its peak memory, GB", peak_gigabytes(), 2)
    yield at_most("The error of its indices, over that from 1,000 runs", error(many) / error(few), 1)


def correlated() -> Figures:
    def chained(inputs: int, runs: int, spearman: float) -> Case:
        """Every input matters, and the independent fit is very quick."""
        weights = np.arange(1, inputs + 1) ** -0.5
        problem = Problem("chain", cube(inputs), lambda X: np.sin(3 * X) @ weights + X[:, :3].prod(axis=1), (0, 0))
        return cases.dependent(runs, problem, cases.chain(problem.names, spearman))

    pairs = {"a smooth model": (eight := chained(8, 100, 0.4), chained(8, 100, 0))}
    for one in dependence.OPEN[1:3]:
        case = cases.dependent(len(one.sample(0)), one.problem, one.correlations)
        pairs[one.problem.name] = case, replace(case, fields={})
    for name, (ours, plain) in pairs.items():
        yield at_most(f"Dependent inputs, over independent ones: {name}", seconds(ours.fit) / seconds(plain.fit), 4)
    yield from _grown("40 dependent inputs, over 8", chained(40, 200, 0.4), eight)


def extras() -> Figures:
    problem, soil51 = fidelities.TUNING[0], cases.with_gradients(100, soil(51))
    coarse, plain = cases.with_fidelities(1000, problem), cases.number(100, problem)
    yield from _grown("1,000 coarse runs, over 100 plain ones", coarse, plain, gigabytes=1.5)
    values = cases.number(100, soil51.problem)
    yield from _grown("100 gradients of 52 inputs, over the values alone", soil51, values, gigabytes=1.5)
    case = cases.observed(64, max(curves.YARDSTICK, key=lambda one: len(one.inputs)))
    fit = seconds(getattr, case, "result")
    yield at_most("4,000 draws of a calibration, over the curve's fit", seconds(case.result.calibration) / fit, 3)
    ratios = []
    for problem in what_if.PROBLEMS:
        fit = seconds(getattr, case := cases.number(problem.budgets[1], problem), "result")
        assumed = what_if.assumptions(problem, case.result).values()
        ratios += [seconds(case.result.under, inputs=inputs, correlations=pairs) / fit for inputs, pairs, _ in assumed]
    yield at_most("A what-if, over the fit: the median", np.median(ratios), 0.5)


def random() -> Figures:
    import hetgpy  # noqa: F401  (its import is no part of a fit)

    from benchmarks.accuracy.stochastic_peers import het_gp

    problems = stochastic.YARDSTICK
    ratios = [seconds(cases.noisy(100, one, 4).fit) / seconds(het_gp, one, 0) for one in problems]
    yield at_most("400 noisy runs with the indices of three outputs, over hetGPy's fit alone", gmean(ratios), 0.5)
    yield from _grown("10,000 noisy runs, over 1,000", *(cases.noisy(runs, problems[0]) for runs in (10_000, 1000)))


def _learned(case: Case, names: list[str]) -> float:
    """A fitter's wall time, on all cores."""
    study, ids = Study(name="many", inputs=case.problem.inputs, outputs=names), np.arange(len(case.X))
    runs = Runs(ids, case.X, np.column_stack([case.y[name] for name in names]), ids)
    return wall_seconds(lambda: summary(pool.learn_outputs(study, runs)))


def _wide_fitter(count: int = 500, distinct: int = 5) -> None:
    """What a fitter does for an ask for 16 and for their results. Most outputs copy the hyperparameters of a few."""
    names, simulate = unrelated_outputs(distinct)
    study = Study(**spec("wide", outputs=[f"y{k}" for k in range(count)]))

    def runs_of(X):
        Y = np.array([[*simulate(dict(zip(study.space().names, x, strict=True))).values()] for x in X])
        return Runs(np.arange(len(X)), X, Y[:, np.arange(count) % distinct], np.arange(len(X)))

    runs = runs_of(sobol_points(8, 90, 0))
    stored = analyse(study, runs, outputs=names).model.hyperparameters
    summary(fit := Analysis.of(study, runs, {f"y{k}": stored[names[k % distinct]] for k in range(count)}))
    summary(fit.updated(runs_of(np.vstack([runs.X, next_points(fit, 16, runs.X[:0], runs.X[:0])]))))


def many_outputs() -> Figures:
    yield at_most("500 unrelated outputs: a fitter's peak memory, GB", cost(_wide_fitter).gigabytes, 1.5)
    ten = cases.number(200, MODELS["lin_zhang10"])  # with its inputs in ten orders, no output follows from the others
    ten = replace(ten, y={f"y{shift}": ten.problem.model(np.roll(ten.X, shift, axis=1)) for shift in range(10)})
    related = {f"100 related outputs of {name}": cases.many_outputs(100, CURVES[name], 90) for name in RELATED}
    _learned(ten, list(ten.y)[:4])  # starts what a running fitter has already started
    for name, case in ({"Ten unrelated outputs": ten} | related).items():
        names = list(case.y)
        alone = np.mean([_learned(case, [one]) for one in names[:: len(names) // 5]])
        yield at_most(f"{name}: wall time over one output's", _learned(case, names) / alone, 5 if case is ten else 20)
    pool.shut_down()


COMPARISONS = {
    work.__name__.replace("_", "-"): work
    for work in (
        *(simulators, study, curve_fit, predict),
        *(yardstick, steps, pick_freeze, large, correlated, extras, random, many_outputs),
    )
}
