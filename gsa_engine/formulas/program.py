"""`Program`: formulas as a list of steps, each of which uses earlier ones."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsa_engine.core.arrays import Matrix
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas.forms import FORMS, Evaluate
from gsa_engine.formulas.formula import Formula, Symbolic, SymbolicPoints

_MOST_POINTS, _LEAST_POINTS = 4096, 16  # at a time
_MOST_VALUES = 2**20  # of one step at a time, which bounds the memory


@dataclass(frozen=True)
class Step:
    form: str  # "input", or a key of FORMS
    arguments: tuple[int, ...]  # earlier steps
    parameters: dict[str, Any]  # arrays, text and whole numbers
    rows: int

    def __reduce__(self) -> tuple[Any, ...]:
        """Without `function`, which cannot be pickled."""
        return Step, (self.form, self.arguments, self.parameters, self.rows)

    @cached_property
    def function(self) -> Evaluate:
        """From its arguments' values to its own; an input's argument is X. It is slow to make, so it is kept."""
        if self.form == "input":
            return lambda X: X[self.parameters["column"], None]
        return FORMS[self.form](**self.parameters)


@dataclass(frozen=True)
class Program:
    """Formulas as a list of steps, each a form applied to earlier steps. `results` names some of them."""

    steps: tuple[Step, ...]
    results: dict[str, int]

    @staticmethod
    def of(formulas: Mapping[str, Formula]) -> "Program":
        """What several formulas have in common, such as an input's polynomials, becomes one step."""
        steps: list[Step] = []
        by_id: dict[int, int] = {}
        by_content: dict[Any, int] = {}
        pending = list(formulas.values())  # no recursion: a sum over a thousand inputs is a thousand deep
        while pending:
            formula = pending.pop()
            if id(formula) in by_id:
                continue
            if missing := [argument for argument in formula.arguments if id(argument) not in by_id]:
                pending += [formula, *reversed(missing)]
                continue
            arguments = tuple(by_id[id(argument)] for argument in formula.arguments)
            parameters = {name: _plain(value) for name, value in formula.parameters.items()}
            key = formula.form, arguments, *map(_digest, parameters.values())
            if (place := by_content.setdefault(key, len(steps))) == len(steps):
                steps.append(Step(formula.form, arguments, parameters, int(formula.rows)))
            by_id[id(formula)] = place
        return Program(tuple(steps), {name: by_id[id(formula)] for name, formula in formulas.items()})

    def evaluate(self, X: Matrix, wanted: Sequence[str]) -> list[Matrix]:
        """These results (points, rows) at X (points, inputs). Steps that they do not need are skipped."""
        ends = [self.results[name] for name in wanted]
        last_use = dict.fromkeys(ends, len(self.steps))
        for place in reversed(range(len(self.steps))):
            if place in last_use:
                last_use |= {argument: place for argument in self.steps[place].arguments if argument not in last_use}
        plan = [(place, self.steps[place]) for place in sorted(last_use)]
        widest = max(step.rows for _, step in plan)
        size = int(np.clip(_MOST_VALUES // widest, _LEAST_POINTS, _MOST_POINTS))
        found = [np.empty((len(X), self.steps[end].rows)) for end in ends]
        for start in range(0, len(X), size):
            values = {-1: np.ascontiguousarray(X[start : start + size].T)}
            for place, step in plan:
                arguments = (-1,) if step.form == "input" else step.arguments
                values[place] = step.function(*[values[argument] for argument in arguments])
                for argument in step.arguments:
                    if last_use[argument] == place:
                        values.pop(argument, None)
            for result, end in zip(found, ends, strict=True):
                result[start : start + size] = values[end].T
        return found


def evaluator(formula_of: Callable[[Symbolic], Formula], inputs: int) -> Callable[[Matrix], Matrix]:
    """From X (points, inputs) to the value (rows, points) of a formula of `SymbolicPoints`."""
    program = Program.of({"value": formula_of(SymbolicPoints.of(inputs))})
    return lambda X: program.evaluate(X, ["value"])[0].T


def _plain(value: Any) -> Any:
    """An array in the layout that a file gives back, since the last digits of a product depend on that."""
    if not isinstance(value, np.ndarray):
        return value
    return np.ascontiguousarray(value, np.int64 if value.dtype.kind in "iu" else float)


def _digest(value: Any) -> Any:
    return (
        (value.shape, hashlib.sha256(value.tobytes()).digest())
        if isinstance(value, np.ndarray) and value.size
        else repr(value)
    )
