"""A fit that keeps its figures and lets go of its posterior, which takes some 15 MB of memory for each output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.core.errors import FitWarning
from gsa_engine.fitting.output_fit import FitFailure, OutputFit
from gsa_engine.fitting.scalar import ScalarFit, condition_scalar
from gsa_engine.formulas import Symbolic
from gsa_engine.posterior import Functions, IndexEstimates, LookAhead, Moments, Surrogate, VarianceComponent


def deferred(fit: OutputFit | FitFailure) -> OutputFit | FitFailure:
    """The same fit, with its indices worked out. Any further question to its surrogate conditions it again."""
    if not isinstance(fit, ScalarFit) or (whole := fit.posterior.as_surrogate()) is None:
        return fit
    data, learned = fit.data, fit.learned

    def conditioned() -> Surrogate:
        again = condition_scalar(data, learned)
        assert isinstance(again, ScalarFit)
        return again.surrogate

    left_out = whole.left_out()[fit.order.argsort()]
    figures = whole.moments(), left_out, whole.expected_error(), whole.warnings(), whole.selected(), whole.members()
    light = replace(fit, posterior=DeferredSurrogate(conditioned, *figures), order=fit.order[fit.order.argsort()])
    _ = fit.indices, fit.margin
    vars(light).update({name: value for name, value in vars(fit).items() if name in fit.CACHED_WITHOUT_POSTERIOR})
    if not fit.independent:
        vars(light.sampled)["found"] = fit.sampled.found
    return light


@dataclass(frozen=True)
class DeferredSurrogate(Surrogate):
    """The small answers of a surrogate, and the way to make it again for the others."""

    conditioned: Callable[[], Surrogate]
    _moments: Moments
    _left_out: Vector
    _expected_error: float
    _warnings: list[FitWarning]
    _selected: list[int] | None
    _members: dict[str, float] | None

    def moments(self) -> Moments:
        return self._moments

    def left_out(self) -> Vector:
        return self._left_out

    def expected_error(self) -> float:
        return self._expected_error

    def warnings(self) -> list[FitWarning]:
        return self._warnings

    def selected(self) -> list[int] | None:
        return self._selected

    def members(self) -> dict[str, float] | None:
        return self._members

    def indices(self, components: Sequence[VarianceComponent]) -> IndexEstimates:
        return self.conditioned().indices(components)

    def mean_at(self, X: Matrix) -> Vector:
        return self.conditioned().mean_at(X)

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        return self.conditioned().predict(X)

    def formula(self, X: Symbolic) -> tuple[Symbolic, Symbolic]:
        return self.conditioned().formula(X)

    def draw(self, count: int, seed: int = 0) -> Functions:
        return self.conditioned().draw(count, seed)

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector] | None:
        return self.conditioned().main_effect(column, x)

    def look_aheads(
        self, components: Sequence[VarianceComponent], candidates: Matrix, pending: Matrix
    ) -> list[LookAhead]:
        return self.conditioned().look_aheads(components, candidates, pending)
