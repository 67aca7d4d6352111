"""Studies with their runs, each at any size. No constant of the engine was set on the default models."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from benchmarks.accuracy.calibration import fields_of
from benchmarks.accuracy.gradients import differenced
from benchmarks.accuracy.stochastic import OUTPUTS as STATISTICS
from gsa_engine import analyze
from gsa_engine.design import Plan
from gsa_engine.spec import Study
from testbed import saving
from testbed.models import curves, fidelities, stochastic
from testbed.models.problem import Problem, cube
from testbed.models.sets import MODELS

SUSPENSION, SHELL, PROJECT = MODELS["suspension"], fidelities.UNSEEN[0], stochastic.UNSEEN[1]
CURVES = {problem.name: problem for problem in (*curves.TUNING, *curves.UNSEEN)}


@dataclass(frozen=True)
class Case:
    problem: Problem
    X: np.ndarray
    y: dict[str, np.ndarray]
    fields: dict = field(default_factory=dict)  # of the study
    gradients: np.ndarray | None = None
    fidelity: list[str] | None = None

    def fit(self):
        extras = {"gradients": self.gradients, "fidelity": self.fidelity}
        return analyze(self.problem.inputs, self.X, self.y, **extras, **self.fields)

    @cached_property
    def result(self):
        return self.fit()

    @property
    def spec(self) -> dict:
        return {"name": "timed", "inputs": self.problem.inputs, "outputs": list(self.y)} | self.fields

    @cached_property
    def table(self) -> bytes:
        """The runs as CSV, with a curve as a list in its cell."""
        columns = dict(zip(self.problem.names, self.X.T.tolist(), strict=True))
        for name, values in self.y.items():
            columns[name] = [f'"{row}"' if values.ndim > 1 else row for row in values.tolist()]
        if self.gradients is not None:
            columns |= zip((f"d(y)/d({name})" for name in self.problem.names), self.gradients.T.tolist(), strict=True)
        if self.fidelity:
            columns["fidelity"] = self.fidelity
        return saving.text(zip(*columns.values(), strict=True), list(columns))


def axis(points: int) -> dict:
    return {"name": "y", "axis": {"name": "t", "start": 1, "stop": points, "count": points}}


def number(runs: int, problem: Problem = SUSPENSION, **fields) -> Case:
    X = problem.sample(runs, 0)
    return Case(problem, X, {"y": problem.model(X)}, fields)


def many_outputs(count: int, problem: Problem = CURVES["dosing"], runs: int = 64) -> Case:
    """Points of a curve, declared as separate numbers."""
    whole = number(runs, problem)
    columns = np.linspace(0, whole.y["y"].shape[1] - 1, count).round().astype(int)
    return replace(whole, y={f"y{k}": whole.y["y"][:, column] for k, column in enumerate(columns)})


def curve(points: int, problem: Problem = CURVES["discharge"], runs: int = 64) -> Case:
    whole = number(runs, problem, outputs=[axis(points)])
    Y = [np.interp(np.linspace(0, 1, points), np.linspace(0, 1, len(row)), row) for row in whole.y["y"]]
    return replace(whole, y={"y": np.array(Y)})


def dependent(runs: int, problem: Problem = SUSPENSION, correlations: list[dict] | None = None) -> Case:
    """By default, the first three inputs are correlated in a chain."""
    fields = {"correlations": chain(problem.names[:3]) if correlations is None else correlations}
    X = Plan(Study(name="timed", inputs=problem.inputs, **fields)).points(0, runs)
    return Case(problem, X, {"y": problem.model(X)}, fields)


def chain(names: list[str], spearman: float = 0.4) -> list[dict]:
    return [{"inputs": names[at : at + 2], "spearman": spearman} for at in range(len(names) - 1)]


def event(runs: int) -> Case:
    """One with a chance of about a twentieth."""
    threshold = float(np.quantile(number(512).y["y"], 0.95))
    return number(runs, outputs=[{"name": "y", "target": False}, {"name": "event", "of": "y", "above": threshold}])


def noisy(points: int, problem: Problem = PROJECT, replicates: int = 1) -> Case:
    """With the indices of the mean, the spread and a quantile."""
    X = np.repeat(problem.sample(points, 0), replicates, axis=0)
    y = problem.model(X, np.random.default_rng(0))
    return Case(problem, X, {"y": y}, {"outputs": STATISTICS, "stochastic": True})


def with_fidelities(coarse: int, problem: fidelities.WithFidelities = SHELL, fine: int = 30) -> Case:
    X = problem.sample(coarse + fine, 0)
    y = np.r_[problem.cheaper["coarse"][0](X[:coarse]), problem.model(X[coarse:])]
    named = ["coarse"] * coarse + ["fine"] * fine
    return Case(problem, X, {"y": y}, {"fidelities": problem.fidelities}, fidelity=named)


def with_gradients(runs: int, problem: Problem = SHELL) -> Case:
    y, gradients = differenced(problem, X := problem.sample(runs, 0))
    return Case(problem, X, {"y": y}, {"outputs": [{"name": "y", "gradient": True}]}, gradients)


def observed(runs: int, problem: Problem = CURVES["discharge"]) -> Case:
    """A curve with noisy measurements of it."""
    text = json.dumps(fields_of(problem), default=np.ndarray.tolist)
    return number(runs, problem, **json.loads(text, parse_constant=lambda _: None))


def rows(count: int) -> Case:
    """Many runs, under a method that finds no design in them, so that no fit is timed with them."""
    return number(count, Problem("rows", cube(5), lambda x: x @ np.arange(5), (0, 0)), method="pick_freeze")
