"""Reading a table takes time in proportion to its rows."""

import statistics
import sys
import time

import numpy as np

from benchmarks.goals import Figure, Goal, report
from gsa_engine.spec import Study
from service.tables import ReadOptions, read_runs

INPUTS = [f"x{at}" for at in range(8)]
STUDY = Study.model_validate({"name": "s", "inputs": [{"name": name, "lower": 0, "upper": 1} for name in INPUTS]})


def _table(count: int) -> bytes:
    values = np.random.default_rng(0).uniform(size=(count, len(INPUTS) + 1)).tolist()
    return "\n".join(",".join(map(str, row)) for row in [[*INPUTS, "y"], *values]).encode()


def _seconds(table: bytes, times: int) -> float:
    start = time.process_time()
    for _ in range(times):
        read_runs(table, STUDY, ReadOptions())
    return (time.process_time() - start) / times


def figures() -> list[Figure]:
    small, large = _table(10_000), _table(100_000)
    ratio = statistics.median(_seconds(large, 1) / _seconds(small, 10) for _ in range(7))
    return [Figure("Reading a table of 100,000 rows, over 10,000", ratio, Goal(at_most=11))]


if __name__ == "__main__":
    sys.exit(report(figures()))
