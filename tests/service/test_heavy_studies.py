"""A slow or large study: its workers do not idle, and it holds up no other."""

import threading
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest

from gsa_engine import sensitivity as engine
from gsa_engine.goals import indices as indices_goal
from gsa_engine.sensitivity.number import NumberAnalysis
from gsa_engine.sensitivity.output import OutputAnalysis
from service.fitter import pool, second_opinions, turns
from service.store import open_database
from service.studies.core import events
from service.studies.core.paging import Paging
from service.studies.core.waits import NotYet
from service.studies.results import analyses
from service.studies.runs import imports, queries, rehearsal, tells
from service.studies.settings import catalog
from service.tables import ReadOptions
from testbed.servers import PATIENCE, wait_for
from tests.service.support import PLANE, ok
from tests.service.test_fitter import ME, Fitter, Study

OUTPUTS = [f"y{at}" for at in range(12)]


@pytest.fixture
def db(tmp_path):
    with closing(open_database(str(tmp_path / "gsa.db"))) as opened:
        yield opened


class ManyOutputs(Study):
    """The later an output, the rougher."""

    def __init__(self, db, name="s", **fields):
        super().__init__(db, name, inputs=PLANE, outputs=OUTPUTS, initial_design={"size": 20}, **fields)
        self.tell(self.ask(20))

    def tell(self, runs):
        def outputs(x):
            return {name: x["a"] + x["b"] + at * np.sin(at * x["a"] - 3 * x["b"]) for at, name in enumerate(OUTPUTS)}

        told = [tells.Told(id=run["id"], outputs=outputs(run["inputs"])) for run in runs]
        tells.tell(self.db, self.name, tells.Tell(results=told), ME)

    def answered(self, ask):
        return wait_for(lambda: not isinstance(reply := ask.attempt(last=False), NotYet) and reply, "an ask")


@contextmanager
def slow_turn(fitter, monkeypatch):
    """A turn whose learning lasts until the block ends."""
    begun, go_on = threading.Event(), threading.Event()

    def learn(*arguments):
        begun.set()
        go_on.wait(PATIENCE)
        return engine.analyse(*arguments)

    monkeypatch.setattr(pool, "analyse", learn)
    monkeypatch.setattr(turns, "_SLOW_SECONDS", 0)
    thread = threading.Thread(target=fitter.turn)
    thread.start()
    try:
        assert begun.wait(PATIENCE)
        yield
    finally:
        go_on.set()
        thread.join()


@pytest.mark.parametrize("fitted_before", [False, True])
def test_workers_that_share_a_study_get_chosen_points_while_it_is_learned(db, monkeypatch, fitted_before):
    study, fitter = ManyOutputs(db), Fitter(db)
    if fitted_before:
        study.tell(study.ask(8, fitter))
    before, asks = study.indices()["runs"], [study.asking(2, worker=name) for name in "pq"]
    assert all(isinstance(ask.attempt(last=False), NotYet) for ask in asks)
    with slow_turn(fitter, monkeypatch):
        runs = [run for ask in asks for run in study.answered(ask)["runs"]]
        for _ in range(3):
            study.tell(runs[-1:])
            runs += study.answered(study.asking(3, worker="p"))["runs"]
        assert study.indices()["runs"] == before
        assert isinstance(study.asking(1, fallback=False).attempt(last=False), NotYet)
    assert [run["chosen_by"] for run in runs] == ["auto"] * 13
    assert len({tuple(run["inputs"].values()) for run in runs}) == 13
    fitter.turn()
    assert study.indices()["current"]


def test_a_lone_worker_gets_the_same_points_from_a_slow_fitter(db, monkeypatch):
    fitter, quick = Fitter(db), ManyOutputs(db, "quick")
    expected = quick.ask(4, fitter)
    study = ManyOutputs(db)
    ask, looks = study.asking(4), []
    assert isinstance(ask.attempt(last=False), NotYet)
    real = turns.is_shared
    monkeypatch.setattr(turns, "is_shared", lambda *arguments: looks.append(1) or real(*arguments))
    with slow_turn(fitter, monkeypatch):
        wait_for(lambda: len(looks) > 2, "the fitter to look at the study")
        assert isinstance(ask.attempt(last=False), NotYet)
    assert [run["inputs"] for run in ask.attempt(last=False)["runs"]] == [run["inputs"] for run in expected]


def test_one_studys_slow_indices_do_not_hold_up_anothers(db, monkeypatch):
    fitter, slow, real = Fitter(db), ManyOutputs(db, "slow"), NumberAnalysis.estimates
    begun, go_on = threading.Event(), threading.Event()

    def estimates(fit, components):
        if fit.study.name == slow.name and not go_on.is_set():
            begun.set()
            go_on.wait(PATIENCE)
            go_on.set()
        return real(fit, components)

    monkeypatch.setattr(NumberAnalysis, "estimates", estimates)
    thread = threading.Thread(target=fitter.turns.take, args=[task := fitter.claimant.claim(())])
    thread.start()
    try:
        assert begun.wait(PATIENCE)
        quick = ManyOutputs(db, "quick")
        fitter.turns.take(fitter.claimant.claim([task]))
        assert (quick.indices()["runs"], go_on.is_set()) == (20, False)
    finally:
        go_on.set()
        thread.join()


def test_an_ask_says_how_many_of_its_points_fell_back(db):
    study = ManyOutputs(db)
    assert study.asking(3).attempt(last=True)["fell_back"] == 3
    Fitter(db).turn()
    assert study.asking(3).attempt(last=True)["fell_back"] == 0


def test_the_least_certain_outputs_steer(db, monkeypatch):
    study, seen = ManyOutputs(db), []
    real = indices_goal.IndicesGoal.least_certain

    def least_certain(goal, most):
        seen.append((goal, names := real(goal, most)))
        return names

    monkeypatch.setattr(indices_goal.IndicesGoal, "least_certain", least_certain)
    weighed = set()
    monkeypatch.setattr(
        OutputAnalysis, "summed_variance", property(lambda one: weighed.add(one.model.results.output.name) or 1.0)
    )
    study.ask(1, Fitter(db))
    goal, names = seen[0]
    assert weighed == set(names)
    assert set(names) == set(sorted(OUTPUTS, key=lambda name: goal.width(name).half_width)[-8:])


def test_awaited_points_come_first_and_studies_take_turns_with_second_opinions(db):
    fitter, studies = Fitter(db), {name: ManyOutputs(db, name) for name in ("greedy", "modest", "waiting")}
    for name in ("greedy", "greedy", "greedy", "modest"):
        analyses.request(db, name, analyses.SecondOpinion(method="sparse_pce"), ME)
    studies["waiting"].asking(1).attempt(last=False)
    claimed = []
    while task := fitter.claimant.claim(claimed):
        claimed.append(task)
    assert [task.study for task in claimed[:3]] == ["waiting", "greedy", "modest"]
    assert [task.study for task in claimed[3:]] == ["greedy", "modest", "greedy", "greedy"]


def test_deleting_a_study_cancels_its_learning(db, monkeypatch):
    ManyOutputs(db)
    learned, real = [], pool._value

    def value(*arguments):
        learned.append(real(*arguments))
        if len(learned) == 1:
            catalog.remove(db, "s")
            assert kept[0].cancelled.wait(PATIENCE)
        return learned[-1]

    kept, make = [], turns._Kept
    monkeypatch.setattr(turns, "_Kept", lambda *arguments: kept.append(make(*arguments)) or kept[-1])
    for name, setting in {"_value": value, "_WORKERS": 1, "_MIN_PARALLEL_VALUES": 0}.items():
        monkeypatch.setattr(pool, name, setting)
    Fitter(db).turn()
    assert len(learned) == 1


def test_deleting_a_study_ends_the_process_of_its_second_opinion(db, monkeypatch, tmp_path):
    def never_ends(*_):
        (tmp_path / "pid").write_text(f"{psutil.Process().pid}\n")
        threading.Event().wait(10 * PATIENCE)

    ManyOutputs(db)
    analyses.request(db, "s", analyses.SecondOpinion(method="sparse_pce"), ME)
    monkeypatch.setattr(second_opinions, "_summary", never_ends)
    monkeypatch.setattr(pool, "_MIN_PARALLEL_VALUES", 0)
    fitter = Fitter(db)
    thread = threading.Thread(target=fitter.turns.take, args=[fitter.claimant.claim((), fit=False)])
    thread.start()
    try:
        pid = int(wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text(), "the process"))
    finally:
        catalog.remove(db, "s")
        thread.join(PATIENCE)
    assert not thread.is_alive()
    assert not psutil.pid_exists(pid)


def test_a_large_ask_is_leased_in_pieces_and_its_retry_gets_the_same_runs(create):
    inputs = [{"name": f"x{at}", "lower": 0, "upper": 1} for at in range(1000)]
    study = create(inputs=inputs, method="auto", criterion="space_filling", budget=120)
    first, again = (ok(study.post("/suggestions", key="once", count=250)) for _ in range(2))
    assert ([run["id"] for run in first["runs"]], first["state"]) == (list(range(1, 121)), "running")
    assert again == first
    assert study.counts()["leased"] == 120
    assert study.suggest(250)["runs"] == []


def test_a_page_of_large_runs_ends_early_and_the_next_goes_on(study):
    study.answer(study.ask(150), metadata={"log": "x" * 60_000})
    first = study.get("/runs")
    rest = study.get("/runs", after=first["next"])
    assert 100 < len(first["runs"]) < 150
    assert ([run["id"] for run in first["runs"] + rest["runs"]], rest["next"]) == (list(range(1, 151)), None)


def test_many_predictions_of_many_outputs_are_streamed_whole(create_once):
    names = [f"y{at}" for at in range(18)]
    study = create_once(outputs=[*names, "flat"], criterion="space_filling")
    study.answer(study.ask(24), lambda x: {name: x["a"] + at * x["b"] for at, name in enumerate(names)} | {"flat": 1})
    points = [{"a": 0.5, "b": 0.25 + at / 6000} for at in range(3000)]
    reply = study.post("/predictions?wait=600", key="big", inputs=points)
    assert "content-length" not in reply.headers
    body = ok(reply)
    assert list(body["unavailable"]) == ["flat"]
    means = [[row[name]["mean"] for name in names] for row in body["predictions"]]
    assert np.allclose(means, [[x["a"] + at * x["b"] for at in range(18)] for x in points], rtol=0.02)
    assert ok(study.post("/predictions", inputs=points[-1:]))["predictions"][0]["y17"] == pytest.approx(
        body["predictions"][-1]["y17"], rel=1e-6
    )


@pytest.mark.parametrize("meanwhile", ["nothing", "an ask", "the same import", "a correction"])
def test_a_rehearsed_import_stores_what_a_plain_one_does(db, monkeypatch, meanwhile):
    table = b"a,b,y,note\n0.1,0.2,1,x\n0.1,0.2,1,\n0.3,0.4,NaN,\n7,0.5,2,\xc3\xa9\n0.9,0.6,3,\n0.5,0.5,4,\n"

    def send(name, data=table):
        return imports.import_table(db, name, data, ReadOptions(), ME, id_column=None, dry_run=False)

    def stored(name, rehearse):
        study = Study(db, name, inputs=PLANE)
        send(name, b"a,b,y\n0.5,0.5,4\n")
        happen = {
            "nothing": lambda: None,
            "an ask": lambda: study.ask(2),
            "the same import": lambda: send(name),
            "a correction": lambda: study.change(inputs=[PLANE[0] | {"upper": 0.6}]),
        }[meanwhile]

        def rehearsed(*arguments):
            act = rehearsal.rehearsed(*arguments)
            assert act is not arguments[-1]
            monkeypatch.undo()
            happen()
            return act

        if rehearse:
            monkeypatch.setattr(imports, "_LONG_IMPORT", 0)
            monkeypatch.setattr(imports, "rehearsed", rehearsed)
        else:
            happen()
        reply = send(name)
        runs = [
            run | {"created_at": 0, "lease_expires_at": 0, "finished_at": bool(run["finished_at"])}
            for run in queries.each_run(db, name)
        ]
        noted = [(event["kind"], event["runs"], event["detail"]) for event in events.page(db, name, Paging())["events"]]
        Fitter(db).turn()
        return reply, runs, noted, catalog.show(db, name)["counts"], study.indices()["runs"]

    assert stored("plain", False) == stored("rehearsed", True)
