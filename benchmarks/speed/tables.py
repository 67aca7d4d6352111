"""Reading a table takes time in proportion to its rows, in every format and layout."""

import gc
import statistics
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.goals import Figure, at_most
from benchmarks.speed.meter import seconds
from gsa_engine.core.arrays import Matrix
from gsa_engine.spec import Study
from service.tables import ReadOptions, pack, read_runs
from testbed import saving

_REPEATS = 3
INPUTS = list("abcde")
NAMES = [*INPUTS, "y"]
_SAVE: Any = saving  # the tests' writers have no annotations


def _study(output: dict[str, Any]) -> Study:
    inputs = [{"name": name, "lower": 0, "upper": 1} for name in INPUTS]
    return Study.model_validate({"name": "s", "inputs": inputs, "outputs": [output]})


def _by_columns(write: Any) -> Callable[[Matrix], bytes]:
    return lambda table: bytes(write(dict(zip(NAMES, table.T, strict=True))))


def _two_files(table: Matrix) -> bytes:
    return pack([("X", _SAVE.text(table[:, :-1], separator=" ")), ("Y", _SAVE.text(table[:, -1]))])


def _keyed(table: Matrix) -> bytes:
    rows = np.c_[np.arange(len(table)), table]
    results = np.random.default_rng(0).permutation(rows[:, [0, -1]])
    return pack([("X", _SAVE.text(rows[:, :-1], ["run", *INPUTS])), ("Y", _SAVE.text(results, ["run", "y"]))])


def _long(table: Matrix) -> bytes:
    run, point = np.divmod(np.arange(len(table)), 50)
    return bytes(_SAVE.text(np.c_[run, point, table[run, :-1], table[:, -1]], ["run", "t", *NAMES]))


_SCALAR = _study({"name": "y"}), ReadOptions()
_CURVE = _study({"name": "y", "axis": {"name": "t", "start": 0, "stop": 49, "count": 50}}), ReadOptions(long="run,t")
LAYOUTS: dict[str, tuple[Callable[[Matrix], bytes], tuple[Study, ReadOptions]]] = {
    **{name: (_by_columns(write), _SCALAR) for name, write in _SAVE.BY_COLUMNS.items()},
    "npy": (_SAVE.npy, _SCALAR),
    "two files with no header": (_two_files, _SCALAR),
    "two files joined on a key": (_keyed, _SCALAR),
    "a long table": (_long, _CURVE),
}


def _seconds(data: bytes, reading: tuple[Study, ReadOptions], times: int) -> float:
    gc.collect()
    return statistics.mean(seconds(read_runs, data, *reading) for _ in range(times))


def figures() -> Iterator[Figure]:
    table, found = np.random.default_rng(0).uniform(size=(100_000, len(NAMES))), {}
    for name, (write, reading) in LAYOUTS.items():
        small, large = write(table[:10_000]), write(table)
        times = max(1, round(0.3 / _seconds(small, reading, 1)))  # a binary file's process is timed in hundredths
        found[name] = statistics.median(
            _seconds(large, reading, 1) / _seconds(small, reading, times) for _ in range(_REPEATS)
        )
    each = ", ".join(f"{name} {ratio:.1f}" for name, ratio in found.items())
    yield at_most(f"Reading 100,000 rows, over 10,000: the worst of {each}", max(found.values()), 11)
