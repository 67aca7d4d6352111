"""The service beside its peers, and in a large study beside a small one.

The two sides take turns, so that other load falls on both alike. Requests and commands are timed by the wall clock.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.goals import Figure, at_most
from benchmarks.rig import DATABASES, fill, model, scratch_store, serving, spec, timed
from benchmarks.speed import cases
from benchmarks.speed.interfaces import GSA, browser, page_cost, served
from benchmarks.speed.meter import wall_seconds
from testbed import shown_studies
from testbed.models.sets import MODELS

SMALL, LARGE = 1_000, 100_000


def beside_optuna(store, client):
    """Seconds for a round of ours, and of Optuna's on the same kind of database."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = store.url.replace("gsa.db", "optuna.db").replace("postgresql:", "postgresql+psycopg:")
    theirs = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))
    ours = client.create_study(spec("rounds", criterion="space_filling"))

    def our_round():
        [run] = ours.ask()
        ours.tell(run, {"y": model(run.inputs)})

    def their_round():
        trial = theirs.ask()
        theirs.tell(trial, model({f"x{at}": trial.suggest_float(f"x{at}", 0, 1) for at in range(8)}))

    def block(one_round, count):
        start = time.perf_counter()
        for _ in range(count):
            one_round()
        return (time.perf_counter() - start) / count

    blocks = [(block(our_round, 80), block(their_round, 20)) for _ in range(7)][1:]  # the first warms both up
    ours.delete()
    return tuple(sum(side) / len(blocks) for side in zip(*blocks, strict=True))


def as_it_grows(client):
    """For ask, tell and indices, the median seconds in the large study and in the small one."""
    studies = [client.create_study(spec(f"runs-{count}", criterion="space_filling")) for count in (LARGE, SMALL)]
    for study, count in zip(studies, (LARGE, SMALL), strict=True):
        fill(study, count)
    for study in studies:
        if (status := study.indices().body["outputs"]["y"]["status"]) != "ok":
            raise RuntimeError(f"The indices of {study.name} are {status}.")
    times = {call: ([], []) for call in ("Ask", "Tell", "Indices")}
    for _ in range(30):
        for side, study in enumerate(studies):
            for _ in range(5):
                [run] = timed(times["Ask"][side], study.ask)
                timed(times["Tell"][side], study.tell, run, {"y": model(run.inputs)})
                timed(times["Indices"][side], study.indices, wait=0)
    for study in studies:
        study.delete()
    return {call: tuple(map(median, sides)) for call, sides in times.items()}


def far_in_the_sequence(store, client):
    """Mean seconds for an ask with 1,000 inputs, far on in Sobol's sequence and near its start.

    The position is set in the database: the runs before it would take 2 GB. The mean counts each new block of points.
    """
    studies, times = [], ([], [])
    for position in (LARGE, SMALL):
        wide = spec(f"wide-{position}", 1000, criterion="space_filling", initial_design={"kind": "sobol"})
        studies.append(client.create_study(wide))
        store.execute(f"UPDATE gsa_studies SET position = {position} WHERE name = '{wide['name']}'")
        studies[-1].ask()  # a server seeks once, when it first meets the study
    for _ in range(64):
        for side, study in enumerate(studies):
            for _ in range(4):
                timed(times[side], study.ask)
    return tuple(sum(side) / len(side) for side in times)


def _over(work, beside, times, most):
    ours, theirs = times
    return at_most(f"{work} ({1000 * ours:.2f} ms), over {beside} ({1000 * theirs:.2f} ms)", ours / theirs, most)


def ask_and_tell():
    for kind, most in zip(DATABASES, (0.15, 0.5), strict=True):
        with scratch_store(kind) as store, serving(store) as (_, client):
            yield _over(f"Ask and tell over HTTP, {kind}", "Optuna in process", beside_optuna(store, client), most)


def long_study():
    for kind in DATABASES:
        with scratch_store(kind) as store, serving(store) as (_, client):
            wide = far_in_the_sequence(store, client)
            yield _over(f"Ask with 1,000 inputs at position 100,000, {kind}", "position 1,000", wide, 1.3)
            for call, times in as_it_grows(client).items():
                yield _over(f"{call} at 100,000 runs, {kind}", "1,000 runs", times, 1.3)


def analyze():
    with tempfile.TemporaryDirectory() as folder:
        (table := Path(folder) / "runs.csv").write_bytes(cases.number(100, MODELS["exchanger"]).table)
        commands = [GSA, "analyze", table, "--output", "y"], [sys.executable, "-c", "import scipy.stats"]
        run = partial(wall_seconds, subprocess.run, check=True, capture_output=True)
        times = np.median([[run(command) for command in commands] for _ in range(6)][1:], axis=0)
    yield _over("`gsa analyze` on 100 rows", "`import scipy.stats`", times, 2.5)


def _many_outputs(http, count):
    """Of 12 inputs, three drive each output."""
    inputs, outputs = [f"x{at}" for at in range(12)], [f"sensor {at}" for at in range(count)]
    weights = np.random.default_rng(0).permuted(np.tile([3, 2, 1, *[0] * 9], (count, 1)), axis=1)

    def simulate(x):
        return dict(zip(outputs, (weights @ list(x.values())).tolist(), strict=True))

    study = shown_studies.Study(http, f"outputs-{count}", inputs, outputs, simulate)
    study.work(32)
    return study.page


def _long_curve(http, points):
    study = shown_studies.river(http, f"points-{points}", points, runs=8)
    for _ in range(3):  # a request has a largest size
        study.work(8)
    return study.page


def large_pages():
    """Processor time in the service and in the page, as medians of three."""
    scenes = {"outputs": (_many_outputs, 500, 3), "points of a curve": (_long_curve, 100_000, 100)}
    with served() as (server, _), browser() as page:
        for unit, (address, *sizes) in scenes.items():
            pair = [address(server.http, size) for size in sizes]
            times = np.array([[page_cost(page, server, one).seconds for one in pair] for _ in range(3)])
            yield _over(f"A page with {sizes[0]:,} {unit}", sizes[1], np.median(times, axis=0), 3)
            yield Figure("Its seconds the first time, after new results", times[0, 0])


COMPARISONS = {work.__name__.replace("_", "-"): work for work in (analyze, ask_and_tell, long_study, large_pages)}
