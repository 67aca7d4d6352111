"""A process pool for learning several outputs at once. Threads gain nothing: most of learning holds the GIL.

The pool is loky's. Unlike the standard library's, it does not import the parent's `__main__` again, so a script that
calls `service.run_fitter()` needs no guard, and it starts new workers after one has been killed.
"""

import logging
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import loky
from threadpoolctl import threadpool_limits

from gsa_engine.observations import Runs
from gsa_engine.outputs import Event
from gsa_engine.outputs.statistic import Statistic
from gsa_engine.sensitivity import Analysis, analyse
from gsa_engine.spec import Study
from service.errors import Unavailable
from service.system import wait_for_end_of_parent

log = logging.getLogger("gsa.fitter")

Item = TypeVar("Item")
Value = TypeVar("Value")

_WORKERS = min(os.cpu_count() or 1, 4)  # each holds a copy of NumPy and SciPy, and a machine may run several fitters
_MIN_PARALLEL_VALUES = 600  # runs times outputs, below which starting a process costs more than it saves
_IDLE_SECONDS = 600  # after which a worker ends and frees its memory
_NICENESS = 10  # long work gives way to requests, to small fits and to interim points
# A user's own files in the working folder must not be imported in place of a library's.
_ENVIRONMENT = {"PYTHONSAFEPATH": "1"}
# A fitter exits abruptly on purpose. The process that then frees the pool's semaphores inherits this filter.
_QUIET_CLEAN_UP = "ignore:resource_tracker:UserWarning"

_STOPPING = "The fitter is stopping."

_pool: Any = None
_apart: set[Any] = set()


class Cancelled(Exception):
    """Nobody wants the work any more."""


def is_large(study: Study, runs: Runs) -> bool:
    """Whether a fit is worth another process."""
    return len(runs) * len(study.outputs) >= _MIN_PARALLEL_VALUES


def learn_outputs(study: Study, runs: Runs, cancelled: threading.Event | None = None) -> Analysis:
    """The hyperparameters of every output, learned in the pool if there is enough work, and the fit under them."""
    # A statistic has nothing of its own to learn, and an event only where its output rests on a floor or a ceiling.
    learned = [output for output in study.outputs if not isinstance(output, Event | Statistic)]
    if len(learned) < 2 or not is_large(study, runs):
        return analyse(study, runs)
    return analyse(study, runs, partial(parallel_map, cancelled=cancelled))


def parallel_map(
    work: Callable[[Item], Value], items: Iterable[Item], cancelled: threading.Event | None = None
) -> Iterator[Value]:
    """`map(work, items)`, computed in other processes. `work`, the items and the values must pickle.

    Safe to call from several threads. Each call has only a few items in the pool at a time, so a short call is not
    queued behind the whole of a long one. An item whose worker dies is computed in this process. Once
    `cancelled` is set, no further item is begun and `Cancelled` is raised.
    """
    items = list(items)
    parallel = _WORKERS > 1 and len(items) > 1
    submitted: deque[tuple[Item, Future[Value] | None]] = deque()
    for item in items:
        if cancelled is not None and cancelled.is_set():
            raise Cancelled
        submitted.append((item, _submit(work, item) if parallel else None))
        if len(submitted) == 2 * _WORKERS or not parallel:  # twice, so that one slow item idles no other worker
            yield _value(work, *submitted.popleft())
    yield from (_value(work, item, future) for item, future in submitted)


@contextmanager
def apart(work: Callable[..., Value], *arguments: Any) -> Iterator[Future[Value]]:
    """The future of `work(*arguments)` in a process of its own, which is ended when the block is left."""
    future: Future[Value]
    _quieten_clean_up()
    try:
        own = loky.ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=_ENVIRONMENT)
        future = own.submit(work, *arguments)
    except OSError as error:
        log.debug("No process can be started: %s", error)
        fulfil(future := Future(), partial(work, *arguments))
        yield future
        return
    _apart.add(own)
    try:
        yield future
    except loky.process_executor.ShutdownExecutorError:
        raise Unavailable(_STOPPING) from None
    finally:
        _apart.discard(own)
        own.shutdown(kill_workers=True)


def fulfil(future: Future[Value], work: Callable[[], Value]) -> None:
    """Give `future` what `work` returns or raises."""
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)


def give_way(niceness: int) -> None:
    """Lower this process's priority to `niceness`, where the system has such a thing."""
    if hasattr(os, "nice"):
        os.nice(max(niceness - os.nice(0), 0))


def shut_down() -> None:
    """End the workers now, busy or not. A later `parallel_map` starts new ones."""
    for pool in filter(None, [_pool, *_apart]):
        pool.shutdown(kill_workers=True)


def _quieten_clean_up() -> None:
    if _QUIET_CLEAN_UP not in sys.warnoptions:
        sys.warnoptions.append(_QUIET_CLEAN_UP)


def _submit(work: Callable[[Item], Value], item: Item) -> Future[Value] | None:
    """None if no pool can be had, as on a machine without shared memory."""
    global _pool
    _quieten_clean_up()
    try:
        _pool = loky.get_reusable_executor(
            _WORKERS, timeout=_IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),), env=_ENVIRONMENT
        )
        future: Future[Value] = _pool.submit(work, item)
    except (OSError, BrokenExecutor) as error:
        log.debug("The process pool is not available: %s", error)
        return None
    return future


def _value(work: Callable[[Item], Value], item: Item, future: Future[Value] | None) -> Value:
    try:
        return work(item) if future is None else future.result()
    except BrokenExecutor:
        return work(item)
    except loky.process_executor.ShutdownExecutorError:
        raise Unavailable(_STOPPING) from None


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threadpool_limits(1)
    give_way(_NICENESS)
    threading.Thread(target=_exit_with, args=(parent,), name="parent", daemon=True).start()


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot end its pool, so each worker watches for that itself."""
    wait_for_end_of_parent(parent)
    os._exit(1)
