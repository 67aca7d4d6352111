import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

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
