"""A simulator's curve, put onto the axis that the study gives it.

The simulator may give a value for each point of the axis, or its own steps with a value at each. Between its steps the
curve is taken as a straight line, and beyond them it has no value.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from gsa_client.numbers import is_number, read_number

Values = list[float | None]

# A solver that prints six digits may miss the end of the axis by this share of its value, and has still reached it,
_PRINTED = 1e-5
_OF_A_STEP = 0.01  # unless that is more than this share of the axis's step there.


@dataclass(frozen=True)
class Axis:
    """The points at which a study wants a curve: numbers that rise or fall, or labels."""

    name: str
    points: tuple[Any, ...]

    @staticmethod
    def of(defined: Mapping[str, Any]) -> "Axis":
        """From an output's `axis` in a study's definition."""
        if defined.get("values"):
            return Axis(defined["name"], tuple(defined["values"]))
        start, stop, steps = defined["start"], defined["stop"], defined["count"] - 1
        return Axis(defined["name"], (*(start + k * ((stop - start) / steps) for k in range(steps)), stop))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def labelled(self) -> bool:
        return isinstance(self.points[0], str)

    def is_keyed_by(self, given: Mapping[str, Any]) -> bool:
        """Whether the keys could be points of the axis, as those of a pandas Series are."""
        return bool(given) and (given.keys() <= self._labels if self.labelled else all(map(is_number, given)))

    def place(self, given: Any, steps: Any = None) -> tuple[Values, str | None]:
        """A value or None for each point, and what to say if the curve does not reach them all. Raises ValueError.

        `steps` is what the simulator gave beside the curve under the axis's name, if anything.
        """
        steps, values = self._steps_and_values(given, steps)
        numbers = _numbers(values)
        if steps is None:
            if len(numbers) > len(self):
                cure = f'Correct the axis, or give the simulator\'s own steps as "{self.name}"'
                raise ValueError(f"the list has {len(numbers):,} values, and the axis has {len(self):,}. {cure}")
            padding: Values = [None] * (len(self) - len(numbers))
            return numbers + padding, "ends before its axis does, and is padded with null" if padding else None
        if len(steps) != len(numbers):
            raise ValueError(f"it has {len(numbers):,} values, but {len(steps):,} steps of {self.name}")
        return self._by_label(steps, numbers) if self.labelled else self._interpolated(_numbers(steps), numbers)

    @cached_property
    def _labels(self) -> frozenset[Any]:
        return frozenset(self.points)

    def _steps_and_values(self, given: Any, beside: Any) -> tuple[Sequence[Any] | None, Sequence[Any]]:
        if isinstance(given, dict):
            return self._from_object(given)
        if not isinstance(given, list):
            raise ValueError(f"{given!r:.60} is not a curve. Give a list with a value for each {self.name}")
        if given and all(isinstance(row, list) and len(row) == len(given[0]) for row in given):
            rows, columns = len(given), len(given[0])
            if columns == 2 and (isinstance(given[0][0], str) if self.labelled else rows > 1):
                return [row[0] for row in given], [row[1] for row in given]
            if rows == 2 and columns > 2 and not self.labelled:
                return given[0], given[1]
            if min(rows, columns) > 1 and rows * columns != len(self):
                raise ValueError(f"it has {rows:,} × {columns:,} values, and the axis has {len(self):,} points")
            given = [value for row in given for value in row]  # a field, row by row
        # Steps of another length are another curve's, if this one fits its axis as it is.
        its_own = isinstance(beside, list) and (len(beside) == len(given) or len(given) != len(self))
        return beside if its_own else None, given

    def _from_object(self, given: dict[str, Any]) -> tuple[Sequence[Any] | None, Sequence[Any]]:
        if len(given) == 2 and all(isinstance(part, list) for part in given.values()):
            if self.name in given:
                return given[self.name], next(part for key, part in given.items() if key != self.name)
        elif list(given) == [str(row) for row in range(len(given))] and not given.keys() <= self._labels:
            # A Series with no index of its own. Whether a shorter one counts rows or the axis's unit cannot be told.
            if len(given) == len(self) or self.points[: len(given)] == tuple(range(len(given))):
                return None, list(given.values())
        elif self.labelled or self.is_keyed_by(given):
            return list(given), list(given.values())
        cure = f'Give a list, or the steps and the values as {{"{self.name}": [...], "values": [...]}}'
        raise ValueError(f"{given!r:.60} is not a curve. {cure}")

    def _by_label(self, labels: Sequence[Any], values: Values) -> tuple[Values, str | None]:
        named = dict(zip(map(str, labels), values, strict=True))
        if len(named) < len(labels):
            raise ValueError(f"it has a {self.name} twice. Give one value for each")
        lacking = next((label for label in self.points if label not in named), None)
        return [named.get(label) for label in self.points], lacking and f'has no value for the {self.name} "{lacking}"'

    def _interpolated(self, steps: Values, values: Values) -> tuple[Values, str | None]:
        known = [(t, y) for t, y in zip(steps, values, strict=True) if t is not None]
        if not known:
            raise ValueError(f"it has no step of {self.name}")
        rising = known[0][0] <= known[-1][0]
        for (before, _), (after, _) in pairwise(known):
            if before != after and (before < after) != rising:
                raise ValueError(f"its {self.name} turns back, from {before:g} to {after:g}. Give the steps in order")
        known = sorted(dict(known).items(), key=lambda pair: pair[0])  # of two values at one step, the later stands
        at, placed, reaches = [t for t, _ in known], list[float | None](), True
        for k, t in enumerate(self.points):
            inside = min(max(t, at[0]), at[-1])
            if inside != t and abs(inside - t) > self._rounding(k):
                placed.append(None)
                reaches = False
                continue
            right = bisect_right(at, inside)
            (t0, y0), (t1, y1) = known[right - 1], known[min(right, len(at) - 1)]
            if inside == t0:
                placed.append(y0)
            elif y0 is None or y1 is None:  # a gap is not bridged
                placed.append(y0 if t - t0 <= self._rounding(k) else y1 if t1 - t <= self._rounding(k) else None)
            else:
                placed.append(y0 + (t - t0) / (t1 - t0) * (y1 - y0))
        return placed, None if reaches else f"does not span the axis {self.name}, and is null beyond its own steps"

    def _rounding(self, k: int) -> float:
        """How far a step may lie from point `k`, and be meant for it."""
        step = abs(self.points[k] - self.points[k - 1 if k else 1])
        return float(min(_PRINTED * max(abs(self.points[k]), step), _OF_A_STEP * step))


def axes_of(outputs: Iterable[Mapping[str, Any]]) -> dict[str, Axis]:
    """The axis of each output that is a curve, from a study's `outputs`."""
    return {output["name"]: Axis.of(output["axis"]) for output in outputs if output.get("axis")}


def _numbers(values: Sequence[Any]) -> Values:
    numbers = (value if value is None or type(value) is float else read_number(value) for value in values)
    return [value if value is not None and math.isfinite(value) else None for value in numbers]
