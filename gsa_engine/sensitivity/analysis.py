"""`Analysis`: a fitted model, and the distribution of the inputs under which it is questioned."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

from gsa_engine.calibration import InputPosterior
from gsa_engine.core.arrays import Json
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning, Unsupported
from gsa_engine.core.fields import nearest
from gsa_engine.fitting.fidelities.joint import LastFidelity
from gsa_engine.fitting.model import FittedModel, Map
from gsa_engine.fitting.number import NumberModel
from gsa_engine.fitting.protocol import FitFailure
from gsa_engine.observations import Runs
from gsa_engine.outputs import Curve, Event, Output, generations
from gsa_engine.outputs.reduction import Reduction
from gsa_engine.outputs.statistic import Statistic
from gsa_engine.sensitivity.coverage import Coverage
from gsa_engine.sensitivity.curve import CurveAnalysis
from gsa_engine.sensitivity.event import EventAnalysis
from gsa_engine.sensitivity.fidelities import JointAnalysis
from gsa_engine.sensitivity.number import NumberAnalysis
from gsa_engine.sensitivity.output import OutputAnalysis
from gsa_engine.sensitivity.related import RelatedAnalysis
from gsa_engine.sensitivity.statistic import StatisticAnalysis
from gsa_engine.spec import Study

Answer = TypeVar("Answer")

_MOST_THREADS = 4

# For each kind of output. Each is built from the coverage, its model, and the analyses of the outputs that it rests on.
ANALYSES: dict[type[Output], Callable[[Coverage, Any, list[Any]], OutputAnalysis]] = {
    Output: NumberAnalysis,
    Curve: CurveAnalysis,
    Reduction: NumberAnalysis,
    Event: EventAnalysis,
    Statistic: StatisticAnalysis,
}


class Analysis:
    """Every answer is worked out when it is first asked for, and none depends on what was asked before."""

    def __init__(self, model: FittedModel, study: Study | None = None, doubts: Sequence[FitWarning] = ()) -> None:
        """`study` states the distribution, the groups and the targets; by default it is the one that was fitted.

        `doubts` are warnings against that distribution itself.
        """
        self._doubts = doubts
        self.model, self.runs = model, model.shared.runs
        self.study, self.space = (model.shared.study, model.shared.space) if study is None else (study, study.space())
        earlier = self.runs.earlier if study is None else (*self.runs.earlier, model.shared.space)
        self.coverage = Coverage(self.study, self.space, self.runs, as_fitted=study is None, earlier=earlier)
        self._outputs: dict[str, OutputAnalysis | FitFailure] = {}

    @staticmethod
    def of(study: Study, runs: Runs, hyperparameters: Json) -> "Analysis":
        """Under hyperparameters that were learned from these runs or from fewer."""
        return Analysis(FittedModel.of(study, runs, hyperparameters))

    def updated(self, runs: Runs) -> "Analysis":
        """For these runs, with the same hyperparameters."""
        return Analysis(self.model.updated(runs), None if self.coverage.as_fitted else self.study)

    @property
    def rough(self) -> "Analysis":
        """The same with fewer points behind each sampled figure, for a study that is under way.

        Its error of integration is about a third of the posterior's own, and its intervals allow for that.
        """
        numbers = not any(isinstance(output, Curve | Reduction | Event) for output in self.study.outputs)
        return self if self.coverage.rough or (numbers and self.coverage.closed_forms_hold) else self._rough

    @cached_property
    def _rough(self) -> "Analysis":
        rough = copy(self)
        rough.coverage, rough._outputs = replace(self.coverage, rough=True), {}
        return rough

    def outcome(self, output: str) -> OutputAnalysis | FitFailure:
        """One output's analysis, or why it has none."""
        if output not in self._outputs:
            self._outputs.setdefault(output, self._analysed(output))
        return self._outputs[output]

    def output(self, name: str) -> OutputAnalysis:
        """Raises Unsupported, with the cause, if it has no model."""
        if name not in self.model.results:
            raise Unsupported(f'The study has no output "{name}"; {nearest(name, self.model.results)}')
        if isinstance(found := self.outcome(name), FitFailure):
            raise Unsupported(f'The output "{name}" has no fit. {found.message}')
        return found

    def number(self, name: str) -> NumberAnalysis:
        """That of an output that is modelled as one number. Raises Unsupported for any other."""
        if not isinstance(found := self.output(name), NumberAnalysis):
            defined = self.model.results[name].output
            cure = f'ask it of "{defined.parent}"' if defined.parent else "add a reduction of it, and ask it of that"
            raise Unsupported(f'This is not given for the {type(defined).__name__.lower()} "{name}"; {cure}.')
        return found

    @cached_property
    def input_posterior(self) -> InputPosterior:
        """Given the study's observations. Raises Unsupported if there are none, or an observed output has no fit."""
        return InputPosterior(self.model, self.study, self.space)

    @property
    def aimed_posterior(self) -> InputPosterior | None:
        """The same, if it is a target and can be had."""
        with suppress(Unsupported):
            return self.input_posterior if self.study.calibrated_outputs else None
        return None

    def warnings(self, output: str) -> list[FitWarning]:
        """Of its failed runs, of its own fit, and of the design."""
        unseen = self.coverage.unseen(self.model.results[output].has_value)
        if isinstance(found := self.outcome(output), FitFailure):
            return unseen.failure_warnings
        of_design = (spot.warning for spot in unseen.blind_spots)
        return [*unseen.failure_warnings, *found.warnings, *of_design, *self._of_calibration(output)]

    def _of_calibration(self, output: str) -> Sequence[FitWarning]:
        posterior = self.aimed_posterior if output in self.study.calibrated_outputs else None
        return posterior.warnings[output] if posterior else self._doubts

    def each(self, work: Callable[[str], Answer], outputs: Iterable[str]) -> dict[str, Answer]:
        """By output, side by side, and each after those that it rests on.

        Threads will do for large matrix products, during which NumPy frees the GIL.
        """
        answers: dict[str, Any] = dict.fromkeys(outputs)
        for generation in generations(self.study.outputs):
            for combined in (False, True):
                names = [output.name for output in generation if output.name in answers]
                names = [name for name in names if bool(self.model.sources_of(name)) == combined]
                with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
                    answers |= zip(names, (pool.map if len(names) > 1 else map)(work, names), strict=True)
        return answers

    def _analysed(self, name: str) -> OutputAnalysis | FitFailure:
        if isinstance(model := self.model.model_of(name), FitFailure):
            return model
        output, sources = model.results.output, self.model.sources_of(name)
        # Under another distribution the sources are correlated, so their variances do not add.
        if sources and getattr(model, "derived", None) and self.coverage.as_fitted:
            return RelatedAnalysis(self.coverage, model, [*map(self.number, sources)])  # type: ignore[arg-type]
        if isinstance(model, NumberModel) and isinstance(model.derived, LastFidelity):
            return JointAnalysis(self.coverage, model)
        parents = [self.outcome(output.parent)] if output.parent else []
        return ANALYSES[type(output)](
            self.coverage, model, [found for found in parents if not isinstance(found, FitFailure)]
        )


def analyse(study: Study, runs: Runs, spread: Map | None = None, outputs: list[str] | None = None) -> Analysis:
    """Learn the hyperparameters of all the outputs, or of those that `outputs` need.

    `spread` may share the outputs out among processes. Meanwhile this one works out the answers of those that are done.
    """
    analysis = Analysis(FittedModel.of(study, runs))
    for name in analysis.model.learn(spread or map, outputs):
        simulated = analysis.model.results[name].output.parent is None
        if spread and simulated and not isinstance(found := analysis.outcome(name), FitFailure):
            _ = found.indices, found.figures, found.warnings
    return analysis
