"""Simulator processes: each leads a process group, and none outlives its worker."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gsa_client.errors import Interrupted, SimulatorError

Process = subprocess.Popen[bytes]

_GRACE = 2.0  # seconds between SIGTERM and SIGKILL, in which a solver can return its licence
_FROM_OUTSIDE = {"SIGHUP", "SIGINT", "SIGKILL", "SIGTERM"}


class _Reaper:
    """Keeps `reaper.py` told of the groups that are alive."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: Process | None = None

    def send(self, line: str) -> None:
        with self._lock:
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", str(Path(__file__).with_name("reaper.py"))],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                    bufsize=0,
                )
            if self._process.stdin is not None:
                with contextlib.suppress(BrokenPipeError):
                    self._process.stdin.write(f"{line}\n".encode())

    def close(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.communicate()
                self._process = None


_reaper = _Reaper()
atexit.register(_reaper.close)


def start(arguments: Sequence[str], **options: Any) -> Process:
    """Start a process, with `subprocess.Popen`'s options and never through a shell. Pair it with `end`."""
    process: Process = subprocess.Popen(arguments, start_new_session=True, **options)
    _reaper.send(f"+{process.pid}")
    return process


def wait(process: Process, timeout: float | None) -> bool:
    """Whether the process ended in time. `Popen.wait` with a timeout polls, and would notice late."""
    waiter = threading.Thread(target=process.wait, daemon=True)
    waiter.start()
    waiter.join(timeout and min(timeout, threading.TIMEOUT_MAX))
    return not waiter.is_alive()


def end(process: Process) -> None:
    """End the process and everything that it started."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGTERM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE)
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    _reaper.send(f"-{process.pid}")


def death(status: int) -> SimulatorError:
    """The error for an exit status. A run that something else killed, such as the batch system, is tried again."""
    names = {member.value: member.name for member in signal.Signals}
    if status < 0:
        cause = names.get(-status, f"signal {-status}")
        text = f"killed by {cause}"
    else:
        cause = names.get(status - 128, "")  # how a shell reports its child's signal
        text = f"exit status {status}"
    if cause in _FROM_OUTSIDE:
        time.sleep(0.5)  # if the same signal is on its way to the worker, it gives the run back instead
        return Interrupted(text)
    return SimulatorError(text)
