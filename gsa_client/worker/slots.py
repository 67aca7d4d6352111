"""Where runs are simulated: in threads here, or on an executor."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from gsa_client.errors import ClientError, Interrupted
from gsa_client.replies import Run
from gsa_client.results import Result, Simulator, failure

T = TypeVar("T")


def in_thread(function: Callable[..., T], *arguments: Any) -> "Future[T]":
    """Call it in a thread that, unlike a `ThreadPoolExecutor`'s, never keeps the process from ending."""
    future: Future[T] = Future()

    def call() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    future.set_running_or_notify_cancel()
    threading.Thread(target=call, daemon=True).start()
    return future


class Slots:
    """`executor` is a Dask client, a `concurrent.futures` executor or None; `count` defaults to its size."""

    def __init__(self, executor: Any = None, count: int | None = None) -> None:
        if count is not None and count < 1:
            raise ClientError(f"workers must be at least 1, not {count}.")
        is_dask = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_dask else executor
        self._cluster = executor if is_dask and count is None else None
        self._count: int = count or getattr(executor, "_max_workers", 1)
        self._counted_at = -math.inf

    def count(self) -> int:
        """A Dask cluster grows and shrinks as its jobs start and end. While it is empty, one run waits on it."""
        if self._cluster is not None and time.monotonic() - self._counted_at > 2:
            self._counted_at = time.monotonic()
            self._count = max(1, sum(self._cluster.nthreads().values()))
        return self._count

    def start(self, simulator: Simulator, run: Run) -> "Future[Result]":
        if self._executor is None:
            return in_thread(simulator, run)
        future: Future[Result] = self._executor.submit(simulator, run)
        return future

    @staticmethod
    def collect(run: Run, future: "Future[Result]") -> Result:
        """The run's result. A simulator's own failure is one; any exception here is the executor's."""
        try:
            return future.result()
        except Exception as error:
            if type(error).__name__ != "KilledWorker":
                raise ClientError(f"The executor could not run the simulator: {error!r}") from error
        return {"id": run.id, "inputs": run.inputs, **failure(Interrupted("several Dask workers died during this run"))}
