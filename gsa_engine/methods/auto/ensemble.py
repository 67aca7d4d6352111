"""The members' weighted mean, with intervals that carry their disagreement and what none of them explains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.auto.descent import optimism
from gsa_engine.methods.auto.member import Member
from gsa_engine.methods.auto.sampling import Expansion, Grid, Sampled
from gsa_engine.methods.base import Moments, Surrogate
from gsa_engine.outlook import Outlook
from gsa_engine.parts import Part, Shares

_LEAST_ERROR = 1e-6  # smaller errors count as equal
_LEAST_WEIGHT = 0.003


@dataclass(frozen=True)
class Ensemble(Surrogate):
    members: list[Member]  # the first is the plain spectrum, on every input that any member's grid needs
    sign: float  # the members model sign × y
    grid: Grid
    stochastic: bool

    def extended(self, X: Matrix, y: Vector) -> "Ensemble":
        return replace(self, members=[member.extended(X, self.sign * y) for member in self.members])

    @property
    def _base(self) -> Member:
        return self.members[0]

    @cached_property
    def _scores(self) -> Vector:
        """Each member's log weight: its evidence for each run, and its left-out error now."""
        scores = np.array([member.merit - np.log(member.error + _LEAST_ERROR) for member in self.members])
        return np.asarray(scores - scores.max())

    @cached_property
    def _weights(self) -> Vector:
        weights = np.exp(self._scores) * (self._scores > np.log(_LEAST_WEIGHT))
        return np.asarray(weights / weights.sum())

    @cached_property
    def _weighted(self) -> list[tuple[float, Member]]:
        return [(weight, member) for weight, member in zip(self._weights, self.members, strict=True) if weight]

    @cached_property
    def _error(self) -> float:
        return optimism(len(self._base.y)) * float(self._weights @ [member.error for member in self.members])

    @cached_property
    def _sampled(self) -> list[Sampled | None]:
        return [None if member.link.plain else member.sampled(self.grid.X) for _, member in self._weighted]

    @cached_property
    def _control(self) -> tuple[Expansion, Sampled]:
        expansion = self._base.expansion(self.grid.X)
        return expansion, Sampled(expansion)

    def estimates(self, parts: Sequence[Part]) -> Matrix:
        """The indices of each member that has weight (members, parts)."""
        rows = []
        for (_, member), sampled in zip(self._weighted, self._sampled, strict=True):
            if sampled is None:
                rows.append(member.posterior.gradient(member.own(parts))[0])
            else:  # the plain spectrum is sampled on the same grid, and its known sampling error taken off
                own, base = member.own(parts), self._base.own(parts)
                held = np.array([bool(part.inputs) for part in own])
                rows.append(sampled.shares(own) + held * (self._control[0].exact(base) - self._control[1].shares(base)))
        return np.clip(rows, 0, 1)

    def shares(self, parts: Sequence[Part]) -> Shares:
        weights, each = self._weights[self._weights > 0], self.estimates(parts)
        estimate = weights @ each
        sd = self._base.posterior.normal_approximation(self._base.own(parts))[1]
        sd = np.sqrt(sd**2 * self._error / self._base.error + weights @ (each - estimate) ** 2) + self._error / 4
        return Shares.spread(estimate, sd, sd)

    def moments(self) -> Moments:
        each = [
            sampled or member.posterior.moments()
            for (_, member), sampled in zip(self._weighted, self._sampled, strict=True)
        ]
        mean, variance = self._weights[self._weights > 0] @ [(one.mean, one.variance) for one in each]
        return Moments(self.sign * mean, variance, sum(weight * member.noise for weight, member in self._weighted))

    def left_out(self) -> Vector:
        residuals = np.sum([weight * member.left_out for weight, member in self._weighted], axis=0)
        return np.asarray(self.sign * residuals * np.sqrt(self._error / max(np.mean(residuals**2), 1e-100)))

    def mean_at(self, X: Matrix) -> Vector:
        return np.asarray(self.sign * np.sum([weight * member.mean_at(X) for weight, member in self._weighted], axis=0))

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        means, weights = np.array([member.mean_at(X) for _, member in self._weighted]), self._weights[self._weights > 0]
        mean, doubt = weights @ means, self._base.posterior.predict(X[:, self._base.columns])[1]
        return self.sign * mean, np.sqrt(doubt**2 * self._error / self._base.error + weights @ (means - mean) ** 2)

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector]:
        base = self._base
        if column not in base.columns:
            return np.full(len(x), self.moments().mean), np.full(len(x), np.sqrt(self._error / len(base.y)) * 2)
        mean, doubt = base.posterior.main_effect(base.columns.index(column), x)
        return self.sign * mean, doubt

    def outlook(self, parts: Sequence[Part], candidates: Matrix, pending: Matrix) -> Outlook:
        base = self._base
        return base.posterior.outlook(base.own(parts), candidates[:, base.columns], pending[:, base.columns])
