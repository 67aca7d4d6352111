from typing import Any, Literal

from gsa_engine.core.arrays import Vector
from gsa_engine.inputs.base import Listed, Plain, read_number
from gsa_engine.inputs.marginals import Marginal


class Discrete(Listed):
    """One of the listed numbers, whose order and distances matter."""

    distribution: Literal["discrete"] = "discrete"
    values: tuple[Plain, ...]

    def _marginal(self) -> Marginal:
        return self._on(self.values, ordered=True)

    def read(self, value: Any) -> Any:
        number = read_number(value)
        return self.values[self._places[False, number]] if self.contains(number) else number

    def decode(self, column: Vector) -> list[Any]:
        return [self.read(value) for value in column.tolist()]
