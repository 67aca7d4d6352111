"""`Session`: an adaptive study in this process, with no server and no database."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.fields import nearest
from gsa_engine.design import Plan
from gsa_engine.design.seeds import run_seed
from gsa_engine.design.stop import keeps_failing
from gsa_engine.fitting.runs import Runs
from gsa_engine.outputs import Curve, Output
from gsa_engine.results.result import Result, results_of
from gsa_engine.session.loop import AdaptiveLoop, Hyperparameters, Step, queue_length
from gsa_engine.spec import parse_study


@dataclass(frozen=True)
class Run:
    """A point to run the simulator at."""

    id: int
    inputs: dict[str, Any]
    chosen_by: str  # "space_filling", or the study's criterion
    seed: int | None  # for a random simulator


class Session:
    """An adaptive study: ask for runs, tell their results, and read the indices.

    `spec` is a study's definition, as in `POST /v1/studies`; its name may be left out. The same seed and the same asks
    give the same points as a study on a server. Raises ValueError, naming the cause and the cure, for a bad definition.

    >>> inputs = [{"name": name, "lower": 0, "upper": 1} for name in "ab"]
    >>> session = Session({"inputs": inputs, "budget": 20})
    >>> while runs := session.ask(4):
    ...     for run in runs:
    ...         session.tell(run, run.inputs["a"] + 2 * run.inputs["b"])
    >>> round(session.result().total["b"].estimate, 2)
    0.8
    """

    def __init__(self, spec: Mapping[str, Any]) -> None:
        self._study = parse_study({"name": "session", **spec})
        self._space, self._plan, self._loop = self._study.space(), Plan(self._study), AdaptiveLoop(self._study)
        self._points: list[Vector] = []  # of every run that went out; a run's id is its place here, counted from 1
        self._positions: list[int] = []
        self._results: dict[int, Vector] = {}
        self._used: set[bytes] = set()
        self._anchor: Hyperparameters | None = None
        self._latest: Hyperparameters | None = None
        self._runs = self._as_runs()
        self._queue = self._runs.X  # chosen from the present results, and not yet handed out
        self._position, self._last_batch, self._failure_streak = 0, 1, 0
        self._precise = self._exhausted = False

    @property
    def reason(self) -> str | None:
        """Why the study has finished: "precision", "failures", "budget" or "exhausted". None until then."""
        if self._precise:
            return "precision"
        if len(self._results) < len(self._points):
            return None
        if self._failing:
            return "failures"
        if len(self._points) == self._study.budget:
            return "budget"
        return "exhausted" if self._exhausted else None

    def ask(self, count: int = 1) -> list[Run]:
        """Up to `count` new runs, chosen with those still out in mind. Empty once the study needs no more."""
        if isinstance(count, bool) or not isinstance(count, int) or count < 1:
            raise ValueError(f"count ({count!r}) must be a whole number, 1 or more.")
        room = (self._study.budget or math.inf) - len(self._points)
        count = 0 if self._precise or self._exhausted or self._failing else int(min(count, room))
        initial = min(count, max(self._plan.initial_size - len(self._points), 0)) if self._plan.adaptive else count
        if self._results and (count > initial or self._study.stop_precision is not None):
            self._prepare(count - initial, initial, room)
        if self._precise:
            return []
        runs = self._from_plan(initial)
        if count > initial:
            self._last_batch = count - initial
            chosen, self._queue = np.split(self._queue, [count - initial])
            runs += [self._hand_out(x, self._study.criterion, -1) for x in chosen]
            if not (initial and self._completed):  # or the rest is better chosen once the initial design has run
                runs += self._from_plan(count - len(runs))
        return runs

    def tell(self, run: Run | int, outputs: Any) -> None:
        """Records a run's result: a number or a curve, or one for each output by name. None or NaN is no value."""
        number = run.id if isinstance(run, Run) else run
        if not 1 <= number <= len(self._points):
            raise ValueError(f"Run {number} is not of this session; tell a run that ask() gave.")
        values = self._read(outputs)
        if number in self._results:
            if not np.array_equal(values, self._results[number], equal_nan=True):
                raise ValueError(f"Run {number} already has another result, which is kept; tell each run once.")
            return
        self._results[number], self._queue = values, self._queue[:0]
        self._failure_streak = self._failure_streak + 1 if np.isnan(values).all() else 0

    def result(self, level: float = 0.95) -> Result | dict[str, Result]:
        """The indices from the results so far; with several outputs, a `Result` for each name.

        Raises ValueError if an output has none, as with too few runs.
        """
        if not 0 < level < 1:
            raise ValueError(f"level ({level}) must lie between 0 and 1, such as 0.95.")
        with threadpool_limits(1, "blas"):
            step = self._step(asked=False)
            self._precise = self._precise or (step.reached and self.reason is not None)
            results = results_of(step.fit, level)
        return results if len(results) > 1 else next(iter(results.values()))

    @property
    def _completed(self) -> int:
        return sum(not np.isnan(values).all() for values in self._results.values())

    @property
    def _failing(self) -> bool:
        return self._failure_streak > 0 and keeps_failing(self._failure_streak, self._completed)

    def _step(self, *, asked: bool) -> Step:
        if len(self._runs) < len(self._results):
            self._runs = self._as_runs()
        step = self._loop.step(self._runs, self._anchor, self._latest, asked=asked, ended=self.reason is not None)
        self._latest = step.hyperparameters
        return step

    def _prepare(self, wanted: int, initial: int, room: float) -> None:
        """Applies the stop rule, and fills the queue with at least the wanted points if the criterion has them."""
        if 0 < wanted <= len(self._queue):
            return
        with threadpool_limits(1, "blas"):  # more threads only slow these small matrices
            step = self._step(asked=wanted > 0)
            self._precise = step.reached
            if wanted and not step.reached and self._completed:
                pending = self._rows([k for k in range(1, len(self._points) + 1) if k not in self._results])
                count = wanted if initial else int(min(queue_length(wanted, self._last_batch, len(pending)), room))
                self._queue = step.points(count, pending, pending[:0], self._plan.points(self._position, initial))
                self._anchor = step.hyperparameters

    def _from_plan(self, count: int) -> list[Run]:
        runs: list[Run] = []
        while len(runs) < count and not self._exhausted:
            points = self._plan.points(self._position, 1)
            if not len(points):
                self._exhausted = True
            elif self._plan.repeats or points[0].tobytes() not in self._used:
                runs.append(self._hand_out(points[0], "space_filling", self._position))
            self._position += 1
        return runs

    def _hand_out(self, x: Vector, chosen_by: str, position: int) -> Run:
        self._points.append(x)
        self._positions.append(position)
        self._used.add(x.tobytes())
        self._exhausted = not self._plan.repeats and len(self._used) == self._space.size
        number = len(self._points)
        return Run(number, self._space.decode(x[None])[0], chosen_by, run_seed(self._study, number))

    def _rows(self, ids: list[int]) -> Matrix:
        return np.array([self._points[k - 1] for k in ids]).reshape(-1, len(self._space.names))

    def _as_runs(self) -> Runs:
        ids = sorted(self._results)
        outputs = self._study.simulated
        widths = [math.prod(output.shape) for output in outputs]
        told = np.array([self._results[k] for k in ids]).reshape(-1, sum(widths))
        columns = list(zip(outputs, np.hsplit(told, np.cumsum(widths)[:-1]), strict=True))
        Y = np.hstack([told[:, :0], *(y for output, y in columns if not output.shape)])
        curves = {output.name: y for output, y in columns if output.shape}
        positions = np.array([self._positions[k - 1] for k in ids], int)
        return Runs(np.array(ids, int), self._rows(ids), Y, positions, np.zeros(len(ids), bool), curves)

    def _read(self, outputs: Any) -> Vector:
        """A result as the numbers of one output after another, NaN where it has none."""
        names = [output.name for output in self._study.simulated]
        if not isinstance(outputs, Mapping):
            if outputs is not None and len(names) > 1:
                raise ValueError(f"The study has several outputs; give a dict with a number for each of {names}.")
            outputs = dict.fromkeys(names, outputs)
        for name in names:
            if name not in outputs:
                raise ValueError(f'The result lacks the output "{name}"; {nearest(name, map(str, outputs))}')
        return np.hstack([_values(output, outputs[output.name]) for output in self._study.simulated])


def _values(output: Output, result: Any) -> Vector:
    if isinstance(output, Curve):
        try:
            return output.read(result)
        except ValueError as error:
            raise ValueError(f'The output "{output.name}": {error}') from None
    if not isinstance(result, Real | np.bool_ | None):
        cure = " To make it a curve, give it an axis." if np.ndim(result) else ""
        raise ValueError(f'The output "{output.name}" must be a number or None, not {result!r:.60}.{cure}')
    return np.array([math.nan if result is None or not math.isfinite(result) else float(result)])
