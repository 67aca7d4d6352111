"""Where runs are simulated: in threads here, or on an executor."""

import math
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from gsa_client.errors import ClientError, Interrupted
from gsa_client.replies import Run
from gsa_client.results import Result, Simulator, failure, run_reference
from gsa_client.threads import in_thread

_CURE = "Finished runs are stored, and the others are given back. Start it again, and then this worker."


class Slots:
    """`executor` is a Dask client, a `concurrent.futures` executor or None; `count` defaults to its size."""

    def __init__(self, executor: Any = None, count: int | None = None) -> None:
        if count is not None and count < 1:
            raise ClientError(f"workers must be at least 1, not {count}.")
        is_dask = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_dask else executor
        self._dask: Any = executor if is_dask else None
        self._scheduler = getattr(getattr(self._dask, "scheduler", None), "address", "its address")
        self._follows_cluster = is_dask and count is None
        self._count: int = count or getattr(executor, "_max_workers", 1)
        self._counted_at = -math.inf

    def count(self) -> int:
        """A Dask cluster grows and shrinks as its jobs start and end. While it is empty, one run waits on it."""
        if self._follows_cluster and time.monotonic() - self._counted_at > 2:
            self._counted_at = time.monotonic()
            with suppress(OSError):  # a lost scheduler is reported by the runs, so that finished ones are kept first
                if self._dask.status == "running":
                    self._count = max(1, sum(self._dask.nthreads().values()))
        return self._count

    def start(self, simulator: Simulator, run: Run) -> "Future[Result]":
        if self._executor is None:
            return in_thread(simulator, run)
        self._require_scheduler()
        future: Future[Result] = self._executor.submit(simulator.held, run)
        return future

    def hold(self, simulator: Simulator, result: Result) -> float:
        """Seconds for which the worker holds a result. An executor's job has its own signals, and held it there."""
        return simulator.hold(result) if self._executor is None else 0.0

    def collect(self, run: Run, future: "Future[Result]") -> Result:
        """The run's result. A simulator's own failure is one; any exception here is the executor's."""
        try:
            return future.result()
        except CancelledError:
            self._require_scheduler()
            raise ClientError(f"The executor cancelled run {run.id}, as one does that is shut down. {_CURE}") from None
        except Exception as error:
            if type(error).__name__ != "KilledWorker":
                raise ClientError(f"The executor could not run the simulator: {error!r}") from error
        return {**run_reference(run), **failure(Interrupted("several Dask workers died during this run"))}

    def _require_scheduler(self) -> None:
        """A Dask client that has lost its scheduler cancels its runs, and tries to connect again for half a minute."""
        if self._dask is not None and self._dask.status != "running":
            raise ClientError(f"The Dask scheduler at {self._scheduler} no longer answers. {_CURE}")
