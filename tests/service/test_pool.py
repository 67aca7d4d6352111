import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from gsa_engine.observations import Runs
from gsa_engine.spec import Study
from service.fitter import pool


@pytest.fixture(autouse=True)
def two_workers(monkeypatch):
    monkeypatch.setattr(pool, "_WORKERS", 2)
    yield
    pool.shut_down()


def test_the_pool_maps_in_order_raises_what_the_work_raises_and_survives_a_killed_worker():
    parent = os.getpid()

    def square(number):
        if number == 7 and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return np.square(number), os.getpid()

    squares, workers = zip(*pool.parallel_map(square, range(7)), strict=True)
    assert squares == tuple(n * n for n in range(7))
    assert parent not in workers
    with pytest.raises(ZeroDivisionError):
        list(pool.parallel_map(lambda number: 1 / number, [1, 0]))
    assert [value for value, _ in pool.parallel_map(square, range(12))] == [n * n for n in range(12)]


@pytest.mark.parametrize(("second", "submitted"), [({}, 2), ({"of": "y", "above": 0.5}, 0)])
def test_no_process_is_started_where_one_output_alone_is_learned(monkeypatch, second, submitted):
    items, ids, X = [], np.arange(400), np.random.default_rng(0).random((400, 1))
    monkeypatch.setattr(pool, "_submit", lambda _, item: items.append(item))
    inputs = [{"name": "x", "lower": 0, "upper": 1}]
    study = Study(name="two", inputs=inputs, outputs=["y", {"name": "z"} | second], method="sparse_pce")
    fit = pool.learn_outputs(study, Runs(ids, X, X if second else np.hstack([X, X**2]), ids))
    assert fit.model.hyperparameters["y"]
    assert len(items) == submitted


UNGUARDED_SCRIPT = """
import os, time
from service.fitter import pool

def hang(_):
    print(os.getpid(), flush=True)
    time.sleep(600)

pool._WORKERS = 2
list(pool.parallel_map(hang, [1, 2]))
"""


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_busy_workers_end_when_their_parent_is_killed(tmp_path):
    (tmp_path / "fit.py").write_text(UNGUARDED_SCRIPT)
    with subprocess.Popen([sys.executable, tmp_path / "fit.py"], stdout=subprocess.PIPE) as parent:
        try:
            workers = {int(parent.stdout.readline()) for _ in range(2)}
            children = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
    assert workers <= {child.pid for child in children}
    deadline = time.monotonic() + 60
    while any(map(running, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(running, children))
