"""The processor time and the peak memory of a piece of work. It reads Linux's /proc."""

import multiprocessing
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # of the largest process


def seconds(work, *arguments, **options) -> float:
    """Processor time, with that of the processes that the work waits for."""
    start = time.process_time() + sum(os.times()[2:4])
    work(*arguments, **options)
    return time.process_time() + sum(os.times()[2:4]) - start


def wall_seconds(work, *arguments, **options) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def peak_gigabytes(pid: int | str = "self") -> float:
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1e6


def apart(work):
    """What `work()` returns in a fork of this process. So its imports, caches and memory do not count for the next."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(work()))
    child.start()
    theirs.close()
    try:
        return ours.recv()
    except EOFError:
        raise RuntimeError("A measurement failed: its traceback is above.") from None
    finally:
        child.join()


def cost(work, *arguments, **options) -> Cost:
    return apart(lambda: Cost(seconds(work, *arguments, **options), peak_gigabytes()))


def spent_by(pid: int) -> Cost:
    """So far, by a process and all that it has started."""
    parts = []
    for process in (root := psutil.Process(pid), *root.children(recursive=True)):
        with suppress(psutil.NoSuchProcess, FileNotFoundError):
            parts.append((sum(process.cpu_times()[:4]), peak_gigabytes(process.pid)))
    times, peaks = zip(*parts, strict=True)
    return Cost(sum(times), max(peaks))
