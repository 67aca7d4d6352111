from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from gsa_engine.core.arrays import Json, Vector
from gsa_engine.inputs.base import BaseInput, Label, label_key, read_label, read_plain
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal


class Constant(BaseInput):
    """A value that the simulator gets in every run. Its indices are 0."""

    distribution: Literal["constant"] = "constant"
    value: Label

    @property
    def _is_number(self) -> bool:
        return not isinstance(self.value, str | bool)

    def _marginal(self) -> Marginal:
        return FiniteMarginal((float(self.value) if self._is_number else 0.0,), (1.0,))

    def read(self, value: Any) -> Any:
        label = read_plain(value) if self._is_number else read_label(value)
        return self.value if self.contains(label) else label

    def contains(self, value: Any) -> bool:
        return label_key(value) == label_key(self.value)

    def encode(self, values: Sequence[Any]) -> Vector:
        return np.full(len(values), self.marginal.support[0])

    def decode(self, column: Vector) -> list[Any]:
        return [self.value] * len(column)

    def implied(self, marginal: Marginal | None = None) -> Json:
        number = self.value if self._is_number else None
        return {"mean": number, "median": number, "range": [number, number] if self._is_number else None}
