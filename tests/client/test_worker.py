import json
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from operator import itemgetter

import pytest

from gsa_client import Client, ClientError, SimulatorError
from gsa_client.results import Simulator
from gsa_client.threads import in_thread
from gsa_client.worker.delivery import Outbox
from gsa_client.worker.loop import Limits, Worker
from gsa_client.worker.pacing import Pace
from gsa_client.worker.slots import Slots
from tests.client.tools import DEADLINE, line, relay, spec, until


def worker_for(study, call, home, slots=1, timeout=None, **options):
    return Worker(study, Simulator(call, ("y",), timeout=timeout), Slots(count=slots), Outbox(home), **options)


def test_run_meets_the_budget_and_keeps_what_else_the_simulator_gave(client, study_name, home, caplog):
    def simulate(inputs, seed):
        if inputs["a"] > 0.9:
            raise ArithmeticError("diverged")
        return {"y": line(inputs), "seed": seed, "series": list(range(50_000))}

    study = client.create_study(spec(study_name, outputs=["y", "forgotten"], budget=32, stochastic=True))
    indices = study.run(simulate, workers=4, version="v2")
    runs = list(study.runs())
    assert len(runs) == 32
    for run in runs:
        assert run["metadata"]["version"] == "v2"
        if run["inputs"]["a"] > 0.9:
            assert run["failure"] == "ArithmeticError: diverged"
        else:
            assert run["outputs"] == {"y": line(run["inputs"]), "forgotten": None}
            assert run["metadata"]["seed"] == run["seed"]
    assert indices["y"].total["b"].estimate == pytest.approx(0.8, abs=0.05)
    assert caplog.text.count('gave no "forgotten"') == caplog.text.count('"series" is too large') == 1
    assert not list(home.rglob("*.json"))


def test_one_slot_and_one_seed_give_the_same_points(client, study_name):
    def points(name):
        study = client.create_study(spec(name, criterion="A", initial_design={"size": 10}, budget=15))
        study.run(lambda inputs: line(inputs) ** 2)
        return [(run["chosen_by"], run["inputs"]) for run in study.runs()]

    first = points(study_name)
    assert first == points(f"{study_name}-2")
    assert [chooser for chooser, _ in first].count("A") == 5


def test_run_takes_a_process_pool_and_reports_what_it_cannot_send(client, study_name):
    study = client.create_study(spec(study_name))
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        with pytest.raises(ClientError, match="pickle"):
            study.run(lambda inputs: 1.0, executor=pool)
        assert study.describe()["counts"]["leased"] == study.describe()["counts"]["failed"] == 0
        study.run(itemgetter("a"), executor=pool)
    assert [run["outputs"]["y"] == run["inputs"]["a"] for run in study.runs()] == [True] * 12


def test_run_raises_when_every_run_fails(client, study_name):
    study = client.create_study(spec(study_name, budget=500))
    with pytest.raises(SimulatorError, match="KeyError: 'c'"):
        study.run(itemgetter("c"))
    assert study.describe()["counts"]["failed"] <= 25


def test_a_slow_run_holds_up_no_other_slot_and_its_lease_is_renewed(client, study_name, home):
    study = client.create_study(spec(study_name))
    release, first = threading.Event(), threading.Lock()

    def call(run):
        if first.acquire(blocking=False):
            release.wait(DEADLINE)
        return line(run.inputs)

    done = in_thread(worker_for(study, call, home, slots=2, lease=8).run)
    until(lambda: study.describe()["counts"]["completed"] == 11)
    [slow] = until(lambda: list(study.runs("leased")))
    until(lambda: any(run["lease_expires_at"] > slow["lease_expires_at"] for run in study.runs("leased")))
    release.set()
    assert done.result(DEADLINE) == "finished"
    assert study.describe()["counts"]["completed"] == 12


def test_a_result_is_on_disk_before_it_is_sent(server, client, study_name, home):
    client.create_study(spec(study_name, budget=3))
    on_disk = []

    def look(path, body):
        if path.endswith("/results"):
            kept = {json.loads(file.read_text())["id"] for file in home.glob("unsent/*.json")}
            on_disk.extend(item["id"] in kept for item in json.loads(body)["results"])

    with relay(server.url, look) as url, Client(url) as watched:
        worker_for(watched.study(study_name), lambda run: 1.0, home).run()
    assert on_disk == [True] * 3


def test_one_refused_result_is_kept_and_the_others_are_delivered(client, study_name, home):
    study = client.create_study(spec(study_name, budget=3))
    runs = study.ask(3)
    for run in runs:
        inputs = {"a": 0.123, "b": 0.5} if run is runs[1] else run.inputs
        Outbox(home).put({"id": run.id, "inputs": inputs, "outputs": {"y": 7.5}})
    assert worker_for(study, None, home, limits=Limits(max_idle=0)).run() == "max_idle"
    assert [run["state"] for run in study.runs()] == ["completed", "leased", "completed"]
    [kept] = home.rglob("*.json")
    assert (kept.parent.name, json.loads(kept.read_text())["id"]) == ("refused", runs[1].id)


def test_workers_ride_out_a_killed_server_and_finish_at_the_budget(start_server, home):
    server = start_server()
    study = Client(server.url).create_study(spec("outage", budget=24))
    calls, gate = [], threading.Semaphore(8)

    def call(run):
        calls.append(run.id)
        gate.acquire(timeout=DEADLINE)
        return line(run.inputs)

    with ThreadPoolExecutor(2) as threads:
        workers = [worker_for(study, call, home / name, slots=2, name=name, lease=600) for name in "pq"]
        ends = [threads.submit(worker.run) for worker in workers]
        try:
            until(lambda: len(calls) >= 12 and study.describe()["counts"]["completed"] == 8)
            server.kill()
            gate.release(100)
            until(lambda: len(list(home.glob("*/unsent/*.json"))) >= 4)
            server.start()
            assert [end.result(DEADLINE) for end in ends] == ["finished"] * 2
        finally:
            for worker in workers:
                worker.stop()
    assert [run["outputs"]["y"] == line(run["inputs"]) for run in study.runs()] == [True] * 24
    assert len(calls) == 24
    assert not list(home.glob("*/unsent/*.json"))


@pytest.mark.parametrize(
    ("limits", "timeout", "ending", "completed"),
    [
        (Limits(max_runs=5), None, "max_runs", 5),
        (Limits(max_time=3000), 3600, "max_time", 0),
        (Limits(max_time=9000), 3600, "finished", 12),
    ],
)
def test_limits(client, study_name, home, limits, timeout, ending, completed):
    study = client.create_study(spec(study_name))
    assert worker_for(study, lambda run: run.id, home, slots=3, timeout=timeout, limits=limits).run() == ending
    counts = study.describe()["counts"]
    assert (counts["completed"], counts["leased"]) == (completed, 0)


@pytest.mark.parametrize(("seconds", "ahead", "longest_idle"), [(0.01, 0, 30), (2, 8, 0.1), (40, 2, 2), (3600, 0, 180)])
def test_the_pace_follows_the_length_of_a_run(seconds, ahead, longest_idle):
    pace = Pace()
    pace.record(seconds)
    assert (pace.ahead(8), pace.ahead(1)) == (ahead, 0)
    assert 0 < pace.wait(8, in_hand=0) <= longest_idle
    assert pace.wait(1, in_hand=0) >= 30
