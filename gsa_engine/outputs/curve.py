"""An output that is a curve: a number at each point of an axis."""

import math
from numbers import Real

import numpy as np
from pydantic import Field

from gsa_engine.core.arrays import Vector
from gsa_engine.outputs.axis import Axis
from gsa_engine.outputs.definition import Output


class Curve(Output):
    """A hydrograph, a spectrum, a profile, or a value at each of several sites."""

    marks = ("axis",)

    axis: Axis = Field(description="Required of a curve. The simulator sends a list as long as it.")

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.axis),)

    def read(self, result: object) -> Vector:
        """A simulator's list or array as (points,), with NaN for None and for what is not finite. Raises ValueError."""
        count = len(self.axis)
        if result is None:
            return np.full(count, np.nan)
        result = np.asarray(result).tolist() if hasattr(result, "__array__") else result
        if not isinstance(result, list | tuple):
            raise ValueError(
                f"{result!r:.40} is not a curve. Give a list of {count:,} values, one for each {self.axis.name}."
            )
        if len(result) != count:
            counts = f"the list has {len(result):,} values, and the axis {self.axis.name} has {count:,}"
            raise ValueError(f"{counts}. Give one for each point, with null where there is no value.")
        if not set(map(type, result)) <= {float, type(None)}:
            result = [_number(place, value) for place, value in enumerate(result)]
        values = np.array(result, float)
        return np.where(np.isfinite(values), values, np.nan)


def _number(place: int, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | None):
        raise ValueError(f"value {place + 1}, {value!r:.40}, is not a number. Give a number, or null if there is none.")
    try:
        return math.nan if value is None else float(value)
    except OverflowError:  # a whole number past the largest float is as infinite as 1e999
        return math.nan
