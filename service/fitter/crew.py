"""Learning several outputs at once, in further processes. Threads gain nothing: most of learning holds the GIL."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from gsa_engine.core.arrays import Json
from gsa_engine.fitting.fit import Runs, learn
from gsa_engine.spec import Study

_SIZE = min(os.cpu_count() or 1, 4)
_WORTH_IT = 600  # runs times outputs, below which starting a process costs more than it saves
_idle: "SimpleQueue[subprocess.Popen[bytes]]" = SimpleQueue()


def learn_outputs(study: Study, runs: Runs) -> Json:
    """What `learn` gives, sooner."""
    if _SIZE < 2 or len(study.outputs) < 2 or len(runs) * len(study.outputs) < _WORTH_IT:
        return learn(study, runs)
    with ThreadPoolExecutor(_SIZE) as threads:
        return learn(study, runs, lambda work, items: threads.map(lambda item: _elsewhere(work, item), items))


def _elsewhere(work: Callable[[Any], Any], item: Any) -> Any:
    try:
        child = _idle.get_nowait()
    except Empty:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as crew; crew.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        child.stdin.write(pickle.dumps((work, item)))
        child.stdin.flush()
        result = pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):  # it was killed, or the work raises, as it will again here
        child.kill()
        with suppress(OSError):
            child.communicate()
        return work(item)
    _idle.put(child)
    return result


def serve() -> None:
    """A crew member's life. It ends with the fitter, when the pipe between them closes."""
    with threadpool_limits(1):
        while True:
            work, item = pickle.load(sys.stdin.buffer)
            sys.stdout.buffer.write(pickle.dumps(work(item)))
            sys.stdout.buffer.flush()
