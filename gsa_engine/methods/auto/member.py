"""One member of the ensemble: a linear posterior on some inputs, perhaps of a warped output or beside features."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gsa_engine.core.arrays import Json, Matrix, Vector
from gsa_engine.linear import LinearPosterior
from gsa_engine.methods.auto.features.forms import Frame, features_at
from gsa_engine.methods.auto.models import spectrum_model
from gsa_engine.methods.auto.sampling import Expansion, Sampled, swap
from gsa_engine.methods.auto.sparse import sparse_model
from gsa_engine.methods.auto.warp import Warp
from gsa_engine.posterior import TrainingData, VarianceComponent, first_and_total


@dataclass(frozen=True)
class Link:
    """The way between the output and what a member's linear model describes."""

    warp: Warp | None
    frame: Frame
    features: list[Json]

    @property
    def plain(self) -> bool:
        return self.warp is None and not self.features

    def _features(self, X: Matrix) -> Vector | float:
        return features_at(self.features, self.frame.at(X), self.frame.lines) if self.features else 0.0

    def inward(self, X: Matrix, y: Vector) -> Vector:
        return self.warp.forward(y) if self.warp else y - self._features(X)

    def outward(self, X: Matrix, z: Vector) -> Vector:
        return self.warp.backward(z) if self.warp else z + self._features(X)

    def slope(self, z: Vector) -> Vector | float:
        """Of `outward`, in z."""
        return (self.warp.backward(z + 0.05) - self.warp.backward(z - 0.05)) / 0.1 if self.warp else 1.0


@dataclass(frozen=True)
class Member:
    """X has all the ensemble's inputs, and parts name them so; the member uses its own `columns`."""

    columns: list[int]
    link: Link
    posterior: LinearPosterior
    X: Matrix
    y: Vector
    hidden: float  # the squared error that leave-one-out misses, because more than the coefficients was fitted
    merit: float  # from the evidence when it was learned
    corrections: dict[VarianceComponent, float]  # to sampled indices, from a longer sample; in its own numbering
    _last: list[Expansion] = field(default_factory=list)  # passed on, to spare evaluating the bases on the grid again

    @staticmethod
    def of(data: TrainingData, learned: Json) -> "Member":
        own = data.columns(learned["columns"])
        model = (sparse_model if "degrees" in learned else spectrum_model)(own.marginals, learned)
        link = Link(
            Warp(**learned["warp"]) if "warp" in learned else None, Frame(own.marginals), learned.get("features", [])
        )
        posterior = LinearPosterior.of(model, replace(own, y=link.inward(own.X, own.y)))
        corrections = dict(
            zip(first_and_total(range(len(own.marginals))), learned.get("corrections", ()), strict=False)
        )
        hidden = learned.get("hidden", 0.0)
        return Member(learned["columns"], link, posterior, own.X, own.y, hidden, learned["merit"], corrections)

    def anew(self) -> "Member":
        """For another grid."""
        return replace(self, _last=[])

    def updated(self, X: Matrix, y: Vector) -> "Member":
        X = X[:, self.columns]
        posterior = self.posterior.updated(X, self.link.inward(X, y))
        return replace(self, posterior=posterior, X=np.vstack([self.X, X]), y=np.r_[self.y, y])

    def mean_at(self, X: Matrix) -> Vector:
        X = X[:, self.columns]
        return self.link.outward(X, self.posterior.mean_at(X))

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector]:
        if column in self._places:
            return self.posterior.main_effect(self._places[column], x)
        return np.full(len(x), self.posterior.moments().mean), np.full(len(x), 2 * np.sqrt(self.error / len(self.y)))

    @cached_property
    def left_out(self) -> Vector:
        solver = self.posterior.solver
        return self.y - self.link.outward(self.X, solver.y - solver.left_out)

    @cached_property
    def error(self) -> float:
        return float(np.mean(self.left_out**2)) + self.hidden

    @property
    def noise(self) -> float:
        stretch = np.mean(self.left_out**2) / max(np.mean(self.posterior.solver.left_out**2), 1e-100)
        return float(self.posterior.moments().noise * stretch)

    @cached_property
    def _places(self) -> dict[int, int]:
        return {column: place for place, column in enumerate(self.columns)}

    def own(self, components: Sequence[VarianceComponent]) -> list[VarianceComponent]:
        """The parts in this member's numbering. Those that need an input which it left out hold nothing."""
        return [component.renumbered(self._places) for component in components]

    def expansion(self, grid: Matrix) -> Expansion:
        self._last[:] = [Expansion(self.posterior, grid[:, self.columns], *self._last)]
        return self._last[0]

    def sampled(self, grid: Matrix) -> Sampled:
        expansion, link = self.expansion(grid), self.link
        if link.warp:
            return Sampled(lambda inputs: link.outward(grid, expansion(inputs)))
        phi = link.frame.at(grid[:, self.columns])

        def swapped(inputs: tuple[int, ...]) -> Vector:
            mixed, rows = phi.copy(), np.isin(link.frame.owners, inputs)
            mixed[rows] = swap(phi[rows])
            return expansion(inputs) + features_at(link.features, mixed, link.frame.lines)

        return Sampled(swapped)
