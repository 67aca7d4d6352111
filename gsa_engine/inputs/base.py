"""What every distribution shares: a name, a marginal, and the way between the user's values and numbers."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from gsa_engine.core.arrays import Json, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.fields import Frozen, Name, Number, Positive, Switch, Text, storable
from gsa_engine.inputs.marginals import FiniteMarginal, Marginal, ScipyMarginal

_REAL = (float, Real)  # float first: the abstract class takes ten times as long to ask


def read_number(value: Any) -> float:
    """A finite number. Raises ValueError for anything else, true and false included."""
    if isinstance(value, bool) or not isinstance(value, _REAL):
        raise ValueError(f"must be a number, not {value!r:.60}")
    if not -1e308 < cast(float, value) < 1e308:  # also catches NaN, and integers too long for a float
        raise ValueError(f"must be a finite number, not {value!r:.60}")
    return float(value)


def read_plain(value: Any) -> int | float:
    """A number that stays an integer if it came as one."""
    number = read_number(value)
    return int(value) if isinstance(value, int | np.integer) else number


def read_label(value: Any) -> str | bool | int | float:
    """A category's label as a plain Python value. Raises ValueError for what cannot be one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        return storable(str(value))
    if not isinstance(value, _REAL):
        raise ValueError(f"must be text, a number, true or false, not {value!r:.60}")
    return read_plain(value)


def label_key(value: Any) -> tuple[bool, Any]:
    """Keeps true apart from 1, which Python takes for equal."""
    return isinstance(value, bool | np.bool_), value


Plain = Annotated[Any, PlainValidator(read_plain, json_schema_input_type=float)]
Label = Annotated[Any, PlainValidator(read_label, json_schema_input_type=str | float | bool)]


class BaseInput(Frozen):
    """One input of a study."""

    name: Name
    distribution: str
    unit: Text | None = None
    inferred: Switch | None = Field(default=None, description="The distribution was guessed from a table of runs.")

    def _marginal(self) -> Marginal:
        raise NotImplementedError

    @cached_property
    def marginal(self) -> Marginal:
        """The distribution of the input's encoded values."""
        return self._marginal()

    def read(self, value: Any) -> Any:
        """The value as it is stored. Raises ValueError for one of the wrong kind, but not for one out of range."""
        return read_number(value)

    def contains(self, value: Any) -> bool:
        """Whether the input can take this value."""
        if isinstance(value, bool) or not isinstance(value, _REAL):
            return False
        low, high = self.marginal.support
        return low <= float(value) <= high

    def encode(self, values: Sequence[Any]) -> Vector:
        """The user's values as numbers (values,)."""
        return np.array(values, float)

    def decode(self, column: Vector) -> list[Any]:
        """The inverse of `encode`."""
        return list(column.tolist())

    def implied(self, marginal: Marginal | None = None) -> Json:
        """The mean, the median and the range, cut at the 0.1% and 99.9% quantiles where it is endless.

        `marginal` takes the place of the input's own, where dependence on other inputs changes it.
        """
        marginal = marginal or self.marginal
        nodes, weights = marginal.quadrature
        median, *ends = self.decode(np.array([marginal.quantile(np.array([0.5]))[0], *marginal.span]))
        mean = float(nodes[0] + weights @ (nodes - nodes[0]))
        return {"mean": float(f"{mean:.12g}"), "median": median, "range": ends}


def check_order(lower: float | None, upper: float | None) -> None:
    """Raises ValueError unless the bounds that are given make a usable range."""
    if lower is None or upper is None:
        return
    if not lower < upper:
        cure = '; for a fixed value, use "distribution": "constant"' if lower == upper else ""
        raise ValueError(f"lower ({lower:.15g}) must be below upper ({upper:.15g}){cure}")
    if not math.isfinite(upper - lower):
        raise ValueError("the range from lower to upper is too wide for floating-point numbers; change the unit")


class Bounded(BaseInput):
    """A distribution on the range from `lower` to `upper`."""

    lower: Number
    upper: Number

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.lower, self.upper)
        return self


class Truncatable(BaseInput):
    """An endless distribution, which `lower` and `upper` may truncate."""

    lower: Number | None = None
    upper: Number | None = None

    def _check_parameters(self) -> None:
        """Raises ValueError for parameters that are invalid although each field's type is right."""

    def _truncated(self, family: str, *parameters: float, logarithmic: bool = False) -> Marginal:
        return ScipyMarginal(family, parameters, self.lower, self.upper, logarithmic)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        check_order(self.lower, self.upper)
        self._check_parameters()
        marginal = self.marginal
        assert isinstance(marginal, ScipyMarginal)
        if not marginal.mass > 1e-100:
            raise ValueError("lower and upper leave none of the distribution; check them against its other parameters")
        low, high = marginal.span
        if not (
            np.all(np.abs(marginal.quadrature[0]) < 1e150) and low < high and (low > 0 or not marginal.logarithmic)
        ):
            raise ValueError("its values are too large or too close for floating-point numbers; check the parameters")
        return self


class Shiftable(Truncatable):
    """A distribution that starts at 0, or at `shift`. Its other parameters describe it before it is moved."""

    shift: Number | None = Field(default=None, description="Added to every value, before `lower` and `upper` apply.")

    def _shifted(self, family: str, shape: float, scale: float, *, spans_decades: bool) -> Marginal:
        shift = self.shift or 0
        return self._truncated(family, shape, shift, scale, logarithmic=spans_decades and shift >= 0)


class Listed(BaseInput):
    """A distribution on listed values."""

    values: tuple[Any, ...]
    weights: tuple[Positive, ...] | None = None

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if len(self.values) < 2:
            raise ValueError('needs two values or more; for a fixed value, use "distribution": "constant"')
        if len(self._places) < len(self.values):
            raise ValueError("a value is listed twice; list it once, with a larger weight")
        if self.weights is not None and len(self.weights) != len(self.values):
            raise ValueError(f"has {len(self.values)} values but {len(self.weights)} weights; give one for each")
        if self.weights is not None and min(self.weights) < 1e-12 * max(self.weights):
            raise ValueError("a weight is too small beside the others to count; leave that value out")
        return self

    @cached_property
    def _places(self) -> dict[tuple[bool, Any], int]:
        return {label_key(value): place for place, value in enumerate(self.values)}

    def _on(self, numbers: Sequence[float], *, ordered: bool) -> Marginal:
        weights = self.weights or (1.0,) * len(numbers)
        pairs = sorted((float(x), weight / max(weights)) for x, weight in zip(numbers, weights, strict=True))
        return FiniteMarginal(tuple(x for x, _ in pairs), tuple(weight for _, weight in pairs), ordered)

    def contains(self, value: Any) -> bool:
        return label_key(value) in self._places
