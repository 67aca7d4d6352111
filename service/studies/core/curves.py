"""The values of curves, which lie in a table of their own so that a run's row stays small.

Among a run's `outputs` a curve is a digest of its values, or None if it has none. So results are compared, and runs are
leased and counted, without reading a curve.
"""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select

from gsa_engine.core.arrays import Vector
from service.store.schema import curves

Curves = dict[str, Vector]  # of one run, by output: (points,) with NaN for no value

_RUNS_AT_ONCE = 500
_ROWS_AT_ONCE = 32  # each may take 0.8 MB
_OF_RUNS = select(curves.c.run_id, curves.c.output, curves.c.packed).where(
    curves.c.study_id == bindparam("study"),
    curves.c.run_id.in_(bindparam("ids", expanding=True)),
    curves.c.run_id.between(bindparam("low"), bindparam("high")),  # or PostgreSQL may read the whole of a new study
)
_REMOVE = delete(curves).filter_by(study_id=bindparam("study"), run_id=bindparam("run"), output=bindparam("name"))


def digest_of_curve(values: Vector) -> str | None:
    """The same text for equal curves; None for one with no value."""
    if (gaps := np.isnan(values)).all():
        return None
    canonical = np.where(gaps, np.inf, values + 0.0)  # NaN has many bit patterns, and zero has two
    return hashlib.blake2b(canonical.astype("<f8").tobytes(), digest_size=12).hexdigest()


def as_list(values: Vector) -> list[float | None]:
    """As JSON has it, with None for no value."""
    listed: list[float | None] = values.tolist()
    for place in np.flatnonzero(np.isnan(values)).tolist():
        listed[place] = None
    return listed


def with_lists(outputs: Mapping[str, Any] | None, values: Curves) -> dict[str, Any] | None:
    """A run's outputs with each curve's values in place of its digest."""
    return None if outputs is None else {**outputs, **{name: as_list(y) for name, y in values.items()}}


def read(connection: Connection, study_id: int, ids: Sequence[int]) -> Iterator[tuple[int, str, Vector]]:
    """The id, the output's name and the values of each curve of these runs."""
    for start in range(0, len(ids), _RUNS_AT_ONCE):
        part = ids[start : start + _RUNS_AT_ONCE]
        parameters = {"study": study_id, "ids": part, "low": min(part), "high": max(part)}
        with connection.execute(_OF_RUNS.execution_options(yield_per=_ROWS_AT_ONCE), parameters) as rows:
            yield from ((run, output, _unpacked(packed)) for run, output, packed in rows)


def by_run(connection: Connection, study_id: int, ids: Sequence[int]) -> defaultdict[int, Curves]:
    """The curves of these runs, by id."""
    found: defaultdict[int, Curves] = defaultdict(dict)
    for run, output, values in read(connection, study_id, ids):
        found[run][output] = values
    return found


def write(connection: Connection, study_id: int, changed: Mapping[int, Curves], stored_up_to: int) -> None:
    """Store these runs' curves. Runs with ids up to `stored_up_to` may have earlier ones, which are replaced."""
    every = [(run, name, values) for run, named in changed.items() for name, values in named.items()]
    if earlier := [{"study": study_id, "run": run, "name": name} for run, name, _ in every if run <= stored_up_to]:
        connection.execute(_REMOVE, earlier)
    kept = [(run, name, values) for run, name, values in every if not np.isnan(values).all()]
    for start in range(0, len(kept), _ROWS_AT_ONCE):
        rows = [
            {"study_id": study_id, "run_id": run, "output": name, "packed": _packed(values)}
            for run, name, values in kept[start : start + _ROWS_AT_ONCE]
        ]
        connection.execute(insert(curves), rows)


def _packed(values: Vector) -> bytes:
    """Little-endian doubles: all their first bytes, then all their second, and so on, which deflates far better."""
    return zlib.compress(values.astype("<f8").view(np.uint8).reshape(-1, 8).T.tobytes(), 1)


def _unpacked(packed: bytes) -> Vector:
    return np.frombuffer(zlib.decompress(packed), np.uint8).reshape(8, -1).T.copy().view("<f8").ravel()
