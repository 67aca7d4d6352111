"""`analyze`: indices from runs that already exist, with no server and no database."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.fitting.fit import condition, learn
from gsa_engine.fitting.runs import Runs
from gsa_engine.inputs import Space
from gsa_engine.inputs.base import BaseInput
from gsa_engine.inputs.salib import read_problem
from gsa_engine.results.result import Result, results_of
from gsa_engine.spec import parse_study


def analyze(
    inputs: Sequence[Mapping[str, Any]] | Mapping[str, Any],
    X: Any,
    y: Any,
    *,
    method: str | Mapping[str, Any] = "auto",
    groups: Mapping[str, Sequence[str]] | None = None,
    level: float = 0.95,
    transform: str | None = None,
    stochastic: bool = False,
) -> Result:
    """Sobol' indices with intervals, from runs of any design.

    `inputs` are a study's input dicts, or a SALib problem dict. `X` is (runs, inputs) in their order, or a data frame
    with a column of each name. `y` is (runs,), with NaN where a run failed. Warnings number the runs from 0.
    Raises ValueError, naming the cause and the cure, for bad arguments and for runs that can give no indices.
    """
    if not 0 < level < 1:
        raise ValueError(f"level ({level}) must lie between 0 and 1, such as 0.95.")
    listed, own_groups = read_problem(inputs) if isinstance(inputs, Mapping) else (inputs, {})
    names = {one.get("name") for one in listed if isinstance(one, Mapping)}
    output = {"name": next(name for k in range(len(names) + 1) if (name := "y" + "'" * k) not in names)}
    body: Json = {
        "name": "analysis",
        "inputs": listed,
        "outputs": [output | {"transform": transform}],
        "method": method,
    }
    body |= {"groups": own_groups if groups is None else dict(groups), "stochastic": stochastic}
    study = parse_study(body)
    runs = _runs(study.space(), X, y)
    with threadpool_limits(1, "blas"):  # more threads only slow these small matrices
        [result] = results_of(condition(study, learn(study, runs), runs), level).values()
    return result


def _runs(space: Space, X: Any, y: Any) -> Runs:
    if hasattr(X, "columns"):
        missing = [name for name in space.names if name not in X.columns]
        if missing:
            raise ValueError(f'X has no column "{missing[0]}"; its columns are {", ".join(map(str, X.columns))}.')
        if hasattr(y, "index") and hasattr(y, "iloc") and not X.index.equals(y.index):
            raise ValueError("X and y have different row labels; align them, or pass y.to_numpy().")
        columns = [np.asarray(X[name]) for name in space.names]
    else:
        table = X if isinstance(X, np.ndarray) else np.array(X, object)
        table = table[:, None] if table.ndim == 1 and len(space.names) == 1 else table
        if table.ndim != 2 or table.shape[1] != len(space.names):
            raise ValueError(
                f"X has the shape {table.shape}; it needs a row for each run and {len(space.names)} columns."
            )
        columns = list(table.T)
    try:
        values = np.array(y, float)
    except (TypeError, ValueError):
        raise ValueError("y must hold numbers, with NaN where a run failed.") from None
    count = len(columns[0])
    if values.shape not in ((count,), (count, 1)):
        raise ValueError(f"y has the shape {values.shape}; it needs one value for each of X's {count} rows.")
    points = np.column_stack([_column(one, column) for one, column in zip(space.inputs, columns, strict=True)])
    return Runs(np.arange(count), points, values.reshape(-1, 1), np.full(count, -1))


def _column(one: BaseInput, column: Matrix) -> Matrix:
    if (
        column.dtype.kind in "fiu" and one.marginal.size is None and len(column)
    ):  # a range holds all if it holds the ends
        suspects = sorted({int(column.argmin()), int(column.argmax())})
    else:
        suspects = list(range(len(column)))
    for row in suspects:
        value = column[row].item() if isinstance(column[row], np.generic) else column[row]
        try:
            if not one.contains(one.read(value)):
                raise ValueError(f"{value!r} is outside its distribution; widen that, or leave the run out")
        except ValueError as error:
            raise ValueError(f'X row {row}, "{one.name}": {error}.') from None
    return one.encode(column)  # type: ignore[arg-type]
