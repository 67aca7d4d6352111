"""The engine's two steps for a whole study: `learn` the hyperparameters, then `condition` on the runs."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from gsa_engine.core.arrays import Json, Mask, Matrix, Vector
from gsa_engine.core.errors import FitWarning, Unsupported
from gsa_engine.core.fields import nearest
from gsa_engine.design.batch import Aim, choose_batch
from gsa_engine.design.stop import StopDecision, least_runs_to_stop, verdict
from gsa_engine.diagnostics import coverage, failures
from gsa_engine.fitting.assessment import Findings, findings
from gsa_engine.fitting.response import FitFailure, Fitted, Response
from gsa_engine.fitting.runs import Runs
from gsa_engine.inputs import Space
from gsa_engine.methods.enumeration import FullEnumeration
from gsa_engine.posterior import Closed, IndexEstimates, Interaction, Total, VarianceComponent
from gsa_engine.results import views
from gsa_engine.results.density import Density, density_of
from gsa_engine.results.stored import stored_indices
from gsa_engine.spec import Study

__all__ = ["Fit", "Runs", "StopDecision", "condition", "learn"]

Given = TypeVar("Given")
Made = TypeVar("Made")

_RUNS_TO_CALL_CONSTANT = 100  # before a study may end on outputs that never varied
_MOST_AIMS = 100  # of one output's target indices, the design aims at the least certain
_LARGEST = float(np.finfo(float).max)


def _responses(study: Study, space: Space, runs: Runs) -> dict[str, Response]:
    return {output.name: Response(study, space, runs, column) for column, output in enumerate(study.outputs)}


def _for_each(outputs: dict[str, Given], work: Callable[[str, Given], Made]) -> dict[str, Made]:
    """The outputs side by side. Threads will do for large matrix products, during which NumPy frees the GIL."""
    if len(outputs) < 2:
        return {name: work(name, one) for name, one in outputs.items()}
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        return dict(zip(outputs, pool.map(work, outputs, outputs.values()), strict=True))


def learn(study: Study, runs: Runs, spread: Callable[..., Iterable[Json | None]] = map) -> Json:
    """Each output's scaling and hyperparameters. This is the slow step: `spread` may map it over processes."""
    responses = _responses(study, Space(study.inputs), runs)
    return dict(zip(responses, spread(Response.learn, responses.values()), strict=True))


def condition(study: Study, learned: Json, runs: Runs) -> "Fit":
    space = Space(study.inputs)
    outputs = _for_each(_responses(study, space, runs), lambda name, response: response.condition(learned.get(name)))
    return Fit(study, space, learned, runs, outputs)


@dataclass(frozen=True)
class Fit:
    study: Study
    space: Space
    learned: Json
    runs: Runs
    outputs: dict[str, Fitted | FitFailure]

    def updated(self, runs: Runs) -> "Fit":
        """The fit to these runs with the same hyperparameters; recursive where they only add to ours."""
        outputs = {}
        for name, response in _responses(self.study, self.space, runs).items():
            old = self.outputs[name]
            outputs[name] = (
                old.updated(response) if isinstance(old, Fitted) else response.condition(self.learned.get(name))
            )
        return Fit(self.study, self.space, self.learned, runs, outputs)

    @cached_property
    def _responses(self) -> dict[str, Response]:
        return _responses(self.study, self.space, self.runs)

    @cached_property
    def _growth(self) -> list[float]:
        """For each output that can be fitted, its runs now over those that it was learned from."""
        growth = []
        for name, response in self._responses.items():
            learned, fitted = self.learned.get(name), isinstance(self.outputs[name], Fitted)
            if not response.failure:
                same = learned is not None and learned["definition"] == response.definition
                ratio = len(response.ids) / learned["runs"] if learned and same else np.inf
                unchanged = ratio == 1 and learned and (learned["centre"], learned["scale"]) == response.scaling()
                growth.append(1.0 if unchanged else ratio if fitted and ratio != 1 else np.inf)
        return growth

    @property
    def needs_learning(self) -> bool:
        return any(not 1 <= ratio < 1.1 for ratio in self._growth)

    @property
    def fresh(self) -> bool:
        return all(ratio == 1 for ratio in self._growth)

    @cached_property
    def _findings(self) -> dict[str, Findings]:
        unseen = max((gap.share for gap in self._gaps), default=0.0)
        return _for_each(
            {name: one for name, one in self.outputs.items() if isinstance(one, Fitted)},
            lambda _, one: findings(one, unseen),
        )

    @cached_property
    def _points(self) -> Matrix:
        return self.runs.X[:, self.space.varying]

    @cached_property
    def _gaps(self) -> list[coverage.Gap]:
        return coverage.gaps(self.space, self._points) if len(self.runs) else []

    @cached_property
    def _regions(self) -> dict[str, list[failures.Region]]:
        found: dict[bytes, list[failures.Region]] = {}  # outputs mostly fail together
        for response in self._responses.values():
            if response.valued.tobytes() not in found:
                found[response.valued.tobytes()] = failures.failing_regions(self.space, self._points, ~response.valued)
        return {name: found[response.valued.tobytes()] for name, response in self._responses.items()}

    @cached_property
    def _warnings(self) -> dict[str, list[FitWarning]]:
        own = self.runs.positions < 0 if self.runs.own is None else self.runs.own
        shared = [
            *coverage.gap_warnings(self.space, self._gaps),
            *(coverage.dependence_warnings(self.space, self._points[own]) if own.sum() >= len(own) / 2 else []),
            *coverage.inference_warnings(self.space),
        ]
        return {
            name: failures.failure_warnings(self.space, ~response.valued, self._regions[name])
            + ([*self._findings[name].warnings, *shared] if name in self._findings else [])
            for name, response in self._responses.items()
        }

    def summary(self) -> Json:
        """Each output's indices at all levels, to store. `summary.at_level` reads one."""
        return {name: self._summary(name) for name in self.outputs}

    def _summary(self, name: str) -> Json:
        one, response = self.outputs[name], self._responses[name]
        body: Json = {"status": "ok", "method": self.study.method.name, "runs": int(response.valued.sum())}
        body["warnings"] = [asdict(warning) for warning in self._warnings[name]]
        if response.output.transform:
            body["transform"] = response.output.transform
        if isinstance(one, FitFailure):
            return body | asdict(one)
        found, moments, selected = self._findings[name], one.posterior.moments(), one.posterior.selected()
        if selected is not None:
            body["selected"] = [self.space.varying_names[column] for column in selected]
        return body | {
            "mean": one.centre + one.scale * moments.mean,
            "variance": min(one.scale * one.scale * moments.variance, _LARGEST),
            "q2": found.q2,
            "noise": found.noise,
            "indices": stored_indices(found.entries, found.shares),
        }

    def _targets(self) -> dict[str, tuple[list[VarianceComponent], IndexEstimates]]:
        targets = {}
        for name, found in self._findings.items():
            rows = [k for k, entry in enumerate(found.entries) if entry.section in self.study.targets]
            if self._responses[name].output.target and rows:
                shares = IndexEstimates(found.shares.estimate[rows], found.shares.lower[rows], found.shares.upper[rows])
                targets[name] = [found.entries[k].component for k in rows], shares
        return targets

    def verdict(self) -> StopDecision:
        targets, names = self._targets(), [output.name for output in self.study.outputs if output.target]
        least = least_runs_to_stop(self.study, len(self.space.marginals)) if targets else _RUNS_TO_CALL_CONSTANT

        def ready(name: str) -> bool:
            one = self.outputs[name]
            settled = name in targets or (isinstance(one, FitFailure) and one.status == "constant")
            return settled and len(self._responses[name].ids) >= least

        codes = [warning.code for name in names for warning in self._warnings[name]]
        return verdict(self.study, [one for _, one in targets.values()], codes, ready=all(map(ready, names)))

    def suggest(self, count: int, pending: Matrix, avoid: Matrix) -> Matrix:
        """Up to `count` next points by the study's criterion; none if no target output has a surrogate yet."""
        aims, regions, failed = [], [], np.zeros(len(self.runs), bool)
        for name, (components, shares) in self._targets().items():
            posterior = self._fitted(name).posterior
            if (surrogate := posterior.as_surrogate()) and not isinstance(posterior, FullEnumeration):
                widest = np.sort(np.argsort((shares.lower - shares.upper)[:, 0], kind="stable")[:_MOST_AIMS])
                aims.append(Aim(surrogate, [components[k] for k in widest]))
                regions += self._regions[name]
                failed |= ~self._responses[name].valued
        if not aims or not self.study.method.serves_criteria or self.study.criterion == "space_filling":
            return self.runs.X[:0]
        preferences: list[Callable[[Matrix], Mask]] = [partial(failures.likely_to_work, regions)]
        preferences += [gap.holds for gap in self._gaps[:1]]
        pending, avoid = (np.reshape(points, (-1, len(self.space.names))) for points in (pending, avoid))
        # A failed run counts as if it were still out, or the doubt that it leaves would draw the next runs to it.
        ahead, taken = np.vstack([self.runs.X[failed], pending]), np.vstack([self.runs.X, pending, avoid])
        return choose_batch(self.study, self.space, aims, count, pending=ahead, taken=taken, preferences=preferences)

    def _fitted(self, output: str) -> Fitted:
        if output not in self.outputs:
            raise Unsupported(f'The study has no output "{output}"; {nearest(output, self.outputs)}')
        one = self.outputs[output]
        if isinstance(one, FitFailure):
            raise Unsupported(f'The output "{output}" has no fit. {one.message}')
        return one

    def _columns(self, inputs: Sequence[str]) -> tuple[int, ...]:
        names = self.space.varying_names
        for name in inputs:
            if name not in names:
                raise Unsupported(f'"{name}" is not an uncertain input of the study; {nearest(name, names)}')
        return tuple(sorted({names.index(name) for name in inputs}))

    def predict(self, output: str, X: Matrix) -> tuple[Vector, Vector]:
        """The surrogate's mean and standard deviation, in the output's own unit."""
        return views.predict(self._fitted(output), X)

    def effects(self, output: str, level: float = 0.95, inputs: Sequence[str] | None = None) -> views.Effects:
        """Main-effect curves; by default of the leading fifty inputs, largest first."""
        fitted = self._fitted(output)
        if inputs is None:
            totals = self._findings[output].shares.estimate[len(self.space.names) :][self.space.varying]
            inputs = [self.space.varying_names[column] for column in np.argsort(-totals, kind="stable")[:50]]
        self._columns(inputs)
        return views.effects(fitted, level, inputs)

    def distribution(self, output: str, thresholds: Sequence[float] = (), level: float = 0.95) -> views.Distribution:
        return views.distribution(self._fitted(output), thresholds, level)

    def left_out(self, output: str) -> views.LeftOut:
        return views.left_out(self._fitted(output))

    def density(self, output: str, kind: str, inputs: Sequence[str], level: float = 0.95) -> Density:
        """`kind` is `first` or `closed` (of one input or several), `total`, or `second` (of a pair)."""
        posterior, columns = self._fitted(output).posterior, self._columns(inputs)
        components = {"first": Closed(columns), "closed": Closed(columns), "total": Total(columns)}
        components["second"] = Interaction(columns)
        if kind not in components:
            raise Unsupported(f'"{kind}" is no kind of index; {nearest(kind, components)}')
        if not columns or (kind == "second" and len(columns) != 2):
            raise Unsupported("Name two inputs for a second-order index, and at least one for any other.")
        if not posterior.can_estimate(components[kind]):
            raise Unsupported(f'{self.study.method.name} cannot estimate this index; the method "auto" can.')
        return density_of(posterior, components[kind], level)
