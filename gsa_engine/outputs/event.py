"""An output that says whether another passes a threshold."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.fields import Number, refusal
from gsa_engine.outputs.definition import Output, Problems
from gsa_engine.outputs.derived import Derived


class Event(Derived):
    """1 in a run whose output `of` lies above `above` and below `below`, and otherwise 0."""

    marks = ("above", "below")

    above: Number | None = Field(default=None, description="An event: `of` exceeds this, in its own unit.")
    below: Number | None = Field(default=None, description="An event: `of` is less than this. With `above`, a band.")

    @property
    def band(self) -> tuple[float, float]:
        """The ends, infinite where there is none. A value at an end is outside."""
        return -np.inf if self.above is None else self.above, np.inf if self.below is None else self.below

    @property
    def condition(self) -> str:
        """As in "peak > 45"."""
        if self.below is None:
            return f"{self.of} > {self.above:.12g}"
        return ("" if self.above is None else f"{self.above:.12g} < ") + f"{self.of} < {self.below:.12g}"

    def problems(self, parent: Output) -> Problems:
        if parent.shape:
            yield ("of",), f'"{parent.name}" is a curve; add a reduction of it, such as its max, and name that'
        elif isinstance(parent, Event):
            yield ("of",), f'"{parent.name}" is itself an event; name the output "{parent.of}"'
        else:
            for field, value in (("above", self.above), ("below", self.below)):
                if value is not None and parent.encoding.refusal(np.array([value])):
                    why = f'is no value that "{parent.name}" can take under its transform, {parent.transform}'
                    yield (field,), f"{why}; give the threshold in the output's own unit"

    def values(self, parent: Output, results: Matrix) -> Vector:
        low, high = self.band
        return np.where(np.isfinite(results), (low < results) & (results < high), np.nan)

    @model_validator(mode="after")
    def _can_happen(self) -> Self:
        if self.transform:
            raise refusal((("transform",), f'does not apply to an event; set it on "{self.of}"'))
        if self.band[0] >= self.band[1]:
            cure = "a band means between the two. For outside a band, declare an event on each side"
            raise refusal((("below",), f"must exceed above ({self.above:.12g}), since {cure}"))
        return self
