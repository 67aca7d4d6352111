"""One number's results at several fidelities: the joint model, unless that of the last fidelity alone is better."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from gsa_engine.core.arrays import Json, Mask, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.core.errors import FitWarning, Unsupported
from gsa_engine.fitting.fidelities.agreement import Agreement, agreement_of
from gsa_engine.fitting.fidelities.joint import LastFidelity, coordinates_of, pooled
from gsa_engine.fitting.fidelities.tuning import TUNING
from gsa_engine.fitting.hyperparameters import Learned
from gsa_engine.fitting.number import Diagnostics, NumberModel, NumberResults
from gsa_engine.fitting.number_values import NumberValues
from gsa_engine.fitting.posteriors import Conditioned, Posteriors
from gsa_engine.fitting.protocol import FitFailure, ModelOf
from gsa_engine.observations import Observations
from gsa_engine.outputs import Output


@dataclass(frozen=True)
class FidelitiesLearned:
    """What is learned of one output at all its fidelities."""

    runs: list[int]  # of the last fidelity, then of each cheaper one; failed ones too
    digest: float  # the sum of their values, which tells other runs from as many of these
    scaling: tuple[float, float]  # of the last fidelity's results, on which the agreements are stated
    agreements: dict[str, Agreement]
    joint: Learned | None
    alone: Learned | None

    @property
    def used(self) -> dict[str, Agreement]:
        return {name: agreement for name, agreement in self.agreements.items() if agreement.status == "used"}


@dataclass(frozen=True)
class FidelityResults:
    """`OutputResults`. Its runs are those of the last fidelity, as all its figures are."""

    last: NumberResults
    cheaper: dict[str, NumberValues]

    @staticmethod
    def of(last: NumberResults, cheaper: dict[str, dict[str, Any]]) -> "FidelityResults":
        """`cheaper` has each cheaper fidelity's results by output."""
        shared, output = last.shared, last.output
        return FidelityResults(
            last,
            {
                name: NumberValues(replace(shared, runs=shared.runs.at(name)), output, results[output.name])
                for name, results in cheaper.items()
            },
        )

    @property
    def output(self) -> Output:
        return self.last.output

    @property
    def has_value(self) -> Mask:
        return self.last.has_value

    @property
    def ids(self) -> Vector:
        return self.last.ids

    def learn(self) -> Json:
        agreements = {name: agreement_of(values, self.last) for name, values in self.cheaper.items()}
        stored, method = self.last.learn(), self.last.shared.study.method
        scaling = self.last.scaling() if any(one.status == "used" for one in agreements.values()) else (0.0, 1.0)
        learned = FidelitiesLearned(self._runs, self._digest, scaling, agreements, None, self.last.read(stored))
        if learned.used:
            learned = self._with_joint(learned)
        return {
            "runs": learned.runs,
            "digest": learned.digest,
            "scaling": list(scaling),
            "fidelities": {name: asdict(agreement) for name, agreement in learned.agreements.items()},
            "joint": learned.joint and learned.joint.to_json(method),
            "alone": None if learned.joint else stored,
        }

    def read(self, stored: Json | None) -> FidelitiesLearned | None:
        if stored is None or list(stored.get("fidelities", ())) != list(self.cheaper):
            return None
        joint, alone = (self.last.read(stored[part]) for part in ("joint", "alone"))
        if (stored["joint"] or stored["alone"]) and not (joint or alone):
            return None
        agreements = {name: Agreement(**fields) for name, fields in stored["fidelities"].items()}
        return FidelitiesLearned(stored["runs"], stored["digest"], tuple(stored["scaling"]), agreements, joint, alone)

    def condition(
        self, learned: FidelitiesLearned | None, model_of: ModelOf, posteriors: Posteriors
    ) -> NumberModel | FitFailure:
        if learned is None or learned.joint is None or not self._can_pool(learned):
            model = self.last.condition(learned.alone if learned else None, model_of, posteriors)
        else:
            model = self._joint_model(learned, posteriors)
        if isinstance(model, FitFailure) and model is self.last.failure:
            return replace(model, message=f'At the fidelity "{self.last.shared.study.last_fidelity}": {model.message}')
        if isinstance(model, FitFailure) or learned is None:
            return model
        found = replace(
            model.diagnostics,
            warnings=[*model.diagnostics.warnings, *self._warnings(learned)],
            fidelities={name: self._figures(name, agreement) for name, agreement in learned.agreements.items()},
        )
        return replace(model, diagnostics=found)

    def growth(self, learned: FidelitiesLearned | None) -> float:
        """That of the runs' cost, unless one fidelity's runs have grown far more."""
        if learned is None or not self._can_pool(learned):
            return np.inf
        if self._runs == learned.runs:
            return 1.0 if self._digest == learned.digest else np.inf
        ratios = [now / max(then, 0.5) for now, then in zip(self._runs, learned.runs, strict=True) if now != then]
        if min(ratios) < 1 or not (learned.joint or learned.alone):
            return np.inf
        costs = [1, *self.last.shared.study.costs.cheaper.values()]
        of_cost = float(np.dot(costs, self._runs) / np.dot(costs, learned.runs))
        return max(of_cost, 1 + (max(ratios) - 1) / TUNING.growth_of_one)

    @cached_property
    def _runs(self) -> list[int]:
        return [len(values.results) for values in (self.last, *self.cheaper.values())]

    @cached_property
    def _digest(self) -> float:
        every = np.concatenate([values.values for values in (self.last, *self.cheaper.values())])
        return float(np.arcsinh(every).sum())

    def _can_pool(self, learned: FidelitiesLearned) -> bool:
        """Whether the output's transform still takes every result that the joint model needs."""
        needed = [self.last, *(self.cheaper[name] for name in learned.used)] if learned.joint else []
        return all(len(values.ids) and not self.output.encoding.refusal(values.values) for values in needed)

    def _pooled(self, learned: FidelitiesLearned, most: int) -> Observations:
        """On the scale of the last fidelity's results."""
        data: dict[str | None, Observations] = {None: self.last.training_data(*learned.scaling)}
        for name, agreement in learned.used.items():
            own = self.cheaper[name].training_data(*learned.scaling)
            data[name] = replace(own, y=agreement.offset + agreement.slope * own.y)
        return pooled(data, coordinates_of(learned.used), most)

    def _with_joint(self, learned: FidelitiesLearned) -> FidelitiesLearned:
        """Unless the last fidelity's runs predict it better by themselves."""
        data, (centre, scale) = self._pooled(learned, TUNING.learning_runs), learned.scaling
        mean, std = float(data.y.mean()), float(data.y.std())
        joint = Learned(self.last.definition, len(self.ids), centre + scale * mean, scale * std)
        try:
            found = self.last.shared.study.method.learn(replace(data, y=(data.y - mean) / std, predicts_only=True))
            with_joint = replace(learned, joint=replace(joint, hyperparameters=found))
            error = std**2 * self._joint_model(with_joint, Posteriors(1)).surrogate.expected_error()
        except Unsupported:
            with_joint, error = None, np.inf
        if with_joint and error <= self._error_alone(learned.alone):
            return with_joint
        unused = {name: replace(agreement, status="not_needed") for name, agreement in learned.used.items()}
        return replace(learned, agreements=learned.agreements | unused)

    def _error_alone(self, learned: Learned | None) -> float:
        model = NumberResults.condition(self.last, learned, lambda _: FitFailure("error", ""), Posteriors(1))
        error = None if isinstance(model, FitFailure) else model.diagnostics.expected_error
        return np.inf if error is None else error

    def _joint_model(self, learned: FidelitiesLearned, posteriors: Posteriors) -> NumberModel:
        joint, shared, (centre, scale) = learned.joint, self.last.shared, learned.scaling
        assert joint is not None
        data = self._pooled(learned, TUNING.conditioning_runs)
        data = replace(data, y=(data.y - (joint.centre - centre) / scale) * (scale / joint.scale))
        posterior = posteriors.get(
            self.output.name,
            lambda _: Conditioned(shared.study.method.condition(data, joint.hyperparameters), self.ids[:0], data),
        ).posterior
        if (surrogate := posterior.as_surrogate()) is None:
            raise shared.no_surrogate()
        held = LastFidelity(
            surrogate, data, coordinates_of(learned.used), shared.space.dependence.sample[: TUNING.nodes]
        )
        found = Diagnostics(
            held.left_out(), held.expected_error(), posterior.noise_variance(), members=posterior.members()
        )
        return NumberModel(self.last, joint, found, None, held)

    def _figures(self, name: str, agreement: Agreement) -> Json:
        worked = int(self.cheaper[name].has_value.sum())
        return {
            "status": agreement.status,
            "runs": worked,
            "failed": len(self.cheaper[name].results) - worked,
            "correlation": agreement.correlation,
            "difference": agreement.difference,
        }

    def _warnings(self, learned: FidelitiesLearned) -> list[FitWarning]:
        """They block no stop, since the indices owe nothing to a fidelity that was dropped."""
        warnings = []
        for name, agreement in learned.agreements.items():
            values = self.cheaper[name]
            if agreement.status == "failing":
                cause = f"gave no value in {np.sum(~values.has_value)} of its {len(values.results)} runs"
            elif agreement.status != "misleading":
                continue
            elif agreement.correlation is not None:
                cause = f"follows the last fidelity too loosely (their correlation is {agreement.correlation:.2f})"
            else:
                cause = f"cannot be fitted ({values.failure.message.rstrip('.') if values.failure else 'its values'})"
            message = (
                f'The fidelity "{name}" {cause}, so it is not used for this output, and the indices rest on the other '
                "runs. If you mend it, exclude its runs, and it will be tried again."
            )
            warnings.append(FitWarning("dropped_fidelity", message, blocking=False))
        return warnings
