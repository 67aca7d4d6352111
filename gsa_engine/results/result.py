"""`Result`: one output's indices, and all else that its runs can tell, as Python users get them."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from gsa_engine.core.arrays import Json
from gsa_engine.results import tables
from gsa_engine.results.chance import chance_in_words
from gsa_engine.results.curves import Curves, curves
from gsa_engine.results.distribution import Distribution, distribution
from gsa_engine.results.effects import Effect, effects
from gsa_engine.results.events import Range, ranges
from gsa_engine.results.fitted import FittedStudy, one_thread
from gsa_engine.results.measures import measure_values
from gsa_engine.results.predictions import LeftOut, left_out
from gsa_engine.results.stored import at_level

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Array = NDArray[np.float64]

_BY_INPUT = ("first", "total", "shapley", "fixing")


@dataclass(frozen=True)
class Index:
    """A share of the output's variance, and its interval."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Group:
    """The indices of several inputs together."""

    first: Index
    total: Index


class _OfFittedStudy:
    """A slot and not a field, so that `asdict`, `vars` and `==` see a result's numbers alone."""

    __slots__ = ("_fitted",)
    _fitted: FittedStudy

    def __getstate__(self) -> tuple[Json, FittedStudy | None]:
        return vars(self), getattr(self, "_fitted", None)

    def __setstate__(self, state: tuple[Json, FittedStudy | None] | Json) -> None:
        numbers, fitted = state if isinstance(state, tuple) else (state, None)  # the first release pickled a dict
        vars(self).update(numbers)
        if fitted is not None:
            object.__setattr__(self, "_fitted", fitted)

    @property
    def _source(self) -> FittedStudy:
        if not hasattr(self, "_fitted"):
            raise ValueError("This result was built from numbers alone; use one from run, analyze, load or a Session.")
        return self._fitted


@dataclass(frozen=True, repr=False)
class Result(_OfFittedStudy):
    """One output's indices, and the surrogate behind them. It prints as a table, in a notebook too.

    Attributes:
        first: By input, its share of the variance on its own. For a curve, aggregated along the axis.
        total: By input, its share with all its interactions.
        second: By pair of inputs, the share of their interaction.
        groups: By group, its `first` and `total` index.
        method: The method's name.
        runs: How many runs gave this output a value.
        level: The intervals' level of confidence.
        mean: The output's mean; with the transform "log", that of its logarithm.
        variance: Its variance, likewise.
        q2: The share of the variance that the surrogate predicts in runs that it has not seen.
        noise: The share of the variance that looks random.
        warnings: By code, each reason to distrust these numbers, with its cure.
        selected: The inputs that the method "screening" kept.
        members: The models that carry the output under the method "auto", with their weights, the greatest first.
        probability: An event's probability.
        shapley: By input, its Shapley effect, if the inputs are dependent or the study aims at it.
        fixing: By input, if the inputs are dependent, the share of the variance at stake if it were held fixed.
        output: The output's name.
        reason: Why the study ended: "precision", "budget", "exhausted", "failures" or "stopped".
    """

    first: dict[str, Index]
    total: dict[str, Index]
    second: dict[tuple[str, str], Index]
    groups: dict[str, Group]
    method: str
    runs: int
    level: float
    mean: float
    variance: float
    q2: float | None
    noise: float
    warnings: dict[str, str]
    selected: list[str] | None = None
    probability: Index | None = None
    shapley: dict[str, Index] | None = None
    fixing: dict[str, Index] | None = None
    output: str = "y"
    reason: str | None = None
    members: dict[str, float] | None = None

    def to_frame(self, kind: str = "inputs") -> "pandas.DataFrame":
        """A pandas data frame, with three columns for each index, such as `total`, `total_lower` and `total_upper`.

        Args:
            kind: What has a row: "inputs", "pairs", "groups", "runs", each input at each point of a "curve", or each
                input at each step of the "convergence".
        """
        return tables.as_frame(*tables.table_of(self, kind))

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain data, laid out like one output of `GET /v1/studies/{name}/indices`."""
        return asdict(self) | {
            "second": [{"inputs": list(pair)} | asdict(index) for pair, index in self.second.items()],
            "warnings": [{"code": code, "message": message} for code, message in self.warnings.items()],
        }

    def to_json(self) -> str:
        """`to_dict` as JSON text."""
        return json.dumps(self.to_dict(), ensure_ascii=False, allow_nan=False)

    def plot(
        self, kind: str = "indices", *, ax: "Axes | None" = None, inputs: Sequence[str] | int | None = None
    ) -> "Axes":
        """Draws a figure with matplotlib, and returns its Axes; of a figure with several panels, the first.

        Args:
            kind: "indices", "groups", "pairs", "effects", "convergence", "curve" (the total indices along the axis),
                "distribution", "left_out" (each run against its prediction from the others), or a `measure`'s kind.
            ax: Where to draw; by default in a new figure. In one Axes, several effects are drawn against percentiles.
            inputs: Which inputs to show, or how many of the leading ones; by default as many as stay legible.
        """
        from gsa_engine.results import plots

        return plots.plot(self, kind, ax, inputs)

    @overload
    def predict(self, X: Any, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, X: Any, return_std: Literal[True]) -> tuple[Array, Array]: ...
    @overload
    def predict(self, X: Any, return_std: bool) -> Array | tuple[Array, Array]: ...
    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The surrogate's mean (points,) in the output's own unit; for a curve (points, axis), for an event its chance.

        Args:
            X: An array (points, inputs), a data frame, a dict of columns, a list of dicts, or one dict. A point
                outside the inputs' distribution raises ValueError, since the surrogate knows nothing there.
            return_std: Also return the standard deviation, which leaves out a random simulator's own noise.
        """
        mean, *std = self._source.predict(self.output, X, with_std=return_std)
        return (mean, std[0]) if return_std else mean

    def effects(self, inputs: Sequence[str] | None = None) -> dict[str, Effect]:
        """By input, the mean response at each of its values: the lists `x`, `mean`, `lower` and `upper`.

        Args:
            inputs: By default the leading 50.
        """
        with one_thread():
            return {one.input: one for one in effects(self._source.fit, self.output, self.level, inputs).effects}

    def distribution(self, thresholds: Sequence[float] = ()) -> Distribution:
        """The output's `mean`, `std`, `quantiles` and `histogram`, and the `exceedances` of these thresholds."""
        with one_thread():
            return distribution(self._source.fit, self.output, thresholds, self.level)

    def measure(self, kind: str) -> dict[str, Index]:
        """By input, another measure of its importance, such as "shapley", "delta", "pawn" or "mu_star".

        An input of which it is not defined is left out.
        """
        with one_thread():
            values = measure_values(self._source.fit, self.output, kind, self.level).values
        return {name: Index(**vars(value)) for name, value in values.items() if value is not None}

    def curves(self, inputs: Sequence[str] | None = None) -> Curves:
        """A curve's `mean`, `variance`, `q2`, `quantiles`, and each input's `first` and `total`, along its `axis`."""
        self._source.space.columns(inputs or ())
        with one_thread():
            return curves(self._source.fit, self.output, self.level, inputs)

    def ranges(self, inputs: Sequence[str] | None = None) -> dict[str, Range]:
        """By input, its `quantiles` and `histogram` given an event, beside those in all runs."""
        with one_thread():
            return {one.input: one for one in ranges(self._source.fit, self.output, self.level, inputs).ranges}

    def left_out(self) -> LeftOut:
        """The lists `observed` and `predicted`: each run's result, and its prediction from the other runs."""
        with one_thread():
            return left_out(self._source.fit, self.output)

    def history(self) -> list["Result"]:
        """The results from ever more of the runs, ending with this one. The first call takes up to seven more fits."""
        earlier = (stored[self.output] for stored in self._source.history[:-1])
        return [*(_numbers(self.output, one, self.level, None) for one in earlier if one["status"] == "ok"), self]

    def records(self) -> list[dict[str, Any]]:
        """Each run as a dict of its inputs and outputs, with None where it gave no value."""
        return self._source.records()

    def methods_text(self, *, references: bool = True) -> str:
        """A paragraph for a paper: the runs, the surrogate and its validation, the intervals, warnings and versions."""
        return self._source.methods_text([self.output], self.level).written(references=references)

    def bibtex(self) -> str:
        """The references of `methods_text`, as BibTeX."""
        return self._source.methods_text([self.output], self.level).bibtex

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes this result with its surrogate and the study's runs, for `gsa_engine.load` and `gsa predict`."""
        from gsa_engine.results.file import save

        save(self._source, [self.output], self.level, path)

    def __getitem__(self, output: str) -> "Result":
        """Itself under its own name, so that one script serves a study with one output or with several."""
        if output != self.output:
            raise KeyError(f'This is the result of "{self.output}" alone; for an input, write .total[{output!r}].')
        return self

    def __repr__(self) -> str:
        leader = tables.ranked(self)[0]
        words = [f"{self.runs} runs", self.method, f"leading input {leader!r}, total {self.total[leader].estimate:.2f}"]
        return f"<Result of {self.output!r}: {', '.join(words + [f'warning {code}' for code in self.warnings])}>"

    def __str__(self) -> str:
        chance = [self._chance] if self.probability else []
        notes = [f"{code}: {message}" for code, message in self.warnings.items()]
        return "\n".join([*chance, tables.as_text(tables.index_cells(self)), *notes])

    def _repr_html_(self) -> str:
        fit = "" if self.q2 is None else f", Q² {np.floor(self.q2 * 1e4) / 1e4:.4f}"
        caption = f"{self.output}: {self.runs} runs, {self.method}{fit}, {100 * self.level:g}% intervals."
        return tables.as_html(f"{caption} {self._chance}".strip(), tables.index_cells(self), [*self.warnings.values()])

    @property
    def _chance(self) -> str:
        if self.probability is None:
            return ""
        return "probability {} [{}, {}]".format(*map(chance_in_words, vars(self.probability).values()))


def result_of(fitted: FittedStudy, output: str, level: float) -> Result:
    """Raises ValueError, with the cause and the cure, if the output has no indices."""
    result = _numbers(output, fitted.summary[output], level, fitted.reason)
    object.__setattr__(result, "_fitted", fitted)
    return result


def _numbers(output: str, stored: Json, level: float, reason: str | None) -> Result:
    body = at_level(stored, level)
    if body["status"] != "ok":
        raise ValueError(f"{output} has no indices ({body['status']}). {body['message']}")
    body |= {kind: {name: Index(**cell) for name, cell in body[kind].items()} for kind in _BY_INPUT if kind in body}
    body |= {
        "second": {tuple(cell.pop("inputs")): Index(**cell) for cell in body["second"]},
        "groups": {name: Group(Index(**two["first"]), Index(**two["total"])) for name, two in body["groups"].items()},
        "warnings": {warning["code"]: warning["message"] for warning in body["warnings"]},
        "probability": Index(**body["probability"]) if "probability" in body else None,
        "level": level,
        "output": output,
        "reason": reason,
    }
    return Result(**{field.name: body[field.name] for field in fields(Result) if field.name in body})


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level ({level}) must lie between 0 and 1, such as 0.95.")
