"""A slow or large study: its workers do not idle, and it holds up no other. benchmarks/heavy.py has the timings."""

import threading
from contextlib import closing, contextmanager

import psutil
import pytest

from gsa_engine.fitting import fit as engine
from gsa_engine.fitting import steering
from service.fitter import pool, second_opinions, turns
from service.store import open_database
from service.studies.core.waits import NotYet
from service.studies.results import analyses
from service.studies.runs import tells
from service.studies.settings import catalog
from tests.conftest import PATIENCE, wait_for
from tests.service.support import PLANE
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
            return {name: x["a"] + x["b"] + at * abs(x["a"] - x["b"]) for at, name in enumerate(OUTPUTS)}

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
        return engine.learn(*arguments)

    monkeypatch.setattr(pool, "learn", learn)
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


def test_an_ask_says_how_many_of_its_points_fell_back(db):
    study = ManyOutputs(db)
    assert study.asking(3).attempt(last=True)["fell_back"] == 3
    Fitter(db).turn()
    assert study.asking(3).attempt(last=True)["fell_back"] == 0


def test_the_least_certain_outputs_steer(db, monkeypatch):
    study, seen = ManyOutputs(db), []
    real = steering.choose_batch
    monkeypatch.setattr(steering, "choose_batch", lambda *given, **more: seen.append(given[2]) or real(*given, **more))
    monkeypatch.setattr(turns, "least_certain", lambda fit: seen.append(fit) or steering.least_certain(fit))
    study.ask(1, Fitter(db))
    targets, fit = seen
    widths = {name: one.half_width() for name, one in fit.fitted.items()}
    assert len(targets) == 8
    assert set(steering.least_certain(fit)) == set(sorted(OUTPUTS, key=widths.get)[-8:])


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
