"""The members' look-ahead posteriors. Each is unsure of other things: a shape, a peak's height, an edge's place."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.linear import linear_look_ahead, solve
from gsa_engine.methods.auto.members.linear import LinearMember
from gsa_engine.methods.auto.sampling import Grid, GridExpansion, PickFreezeSample
from gsa_engine.posterior import LookAhead, VarianceComponent

_NODES = 512
_BASE_WEIGHT = 0.3  # beside the members' 1: the base assumes the least, so it keeps the others from blind spots
_LEAST_WEIGHT = 0.1
_MOST_RUNS = 256  # beyond them the base chooses alone, to keep the step from a result to a point short


@dataclass(frozen=True)
class WeightedMember:
    weight: float
    member: LinearMember
    sampled: PickFreezeSample | None  # if its indices have no closed form


@dataclass(frozen=True)
class EnsembleAcquisition:
    base: LinearMember  # the base
    members: Sequence[WeightedMember]
    grid: Grid
    control: Callable[[], tuple[GridExpansion, PickFreezeSample]]  # the base on the grid
    components: Sequence[VarianceComponent]

    def look_aheads(self, candidates: Matrix, pending: Matrix) -> list[LookAhead]:
        """The members share the weight that the base would have alone."""
        plain = self.look_ahead(WeightedMember(1, self.base, None), candidates, pending)
        if len(self.base.y) + len(pending) >= _MOST_RUNS:
            return [plain]
        # The sparse PCE has no uncertainty about the terms that it left out.
        members = [weighted for weighted in self.members if weighted.member.posterior.model.truncation]
        whole = sum(weighted.weight for weighted in members)
        shares = [
            (_BASE_WEIGHT + sum(weighted.weight / whole for weighted in members if weighted.member is self.base), plain)
        ]
        for weighted in members:
            if weighted.weight > _LEAST_WEIGHT * whole and weighted.member is not self.base:
                with suppress(np.linalg.LinAlgError):  # the runs pin its features down to the last digit
                    shares.append((weighted.weight / whole, self.look_ahead(weighted, candidates, pending)))
        unit = plain.weight / sum(share for share, _ in shares)
        return [replace(look_ahead, weight=share * unit) for share, look_ahead in shares]

    def look_ahead(self, weighted: WeightedMember, candidates: Matrix, pending: Matrix) -> LookAhead:
        """A warp or features are linearised about their fitted values."""
        member, posterior, own = weighted.member, weighted.member.posterior, weighted.member.posterior.solver
        candidates, pending = candidates[:, member.columns], pending[:, member.columns]
        if weighted.sampled is None:
            return posterior.look_aheads(member.own(self.components), candidates, pending)[0]

        def joined(X: Matrix, terms: Matrix, noise: Vector) -> tuple[Matrix, Vector]:
            tangents, sides = member.link.tangents(X, member.X)
            return np.vstack([terms, tangents]), noise + sides / max(own.scale, 1e-30)

        nodes = self.grid.X[:_NODES, member.columns]
        terms, (features, noise) = posterior.model.terms.at(nodes), joined(member.X, own.features, own.noise)
        prior = np.r_[posterior.model.prior, np.ones(len(features) - len(terms))]
        surface = np.vstack(
            [terms * member.link.slope(own.coefficients @ terms), member.link.tangents(nodes, member.X)[0]]
        )
        return linear_look_ahead(
            solve(prior, features, own.y, noise),
            lambda X: joined(X, *posterior.model.at(X)),
            surface @ self._influence(member, weighted.sampled).T / _NODES,
            candidates,
            pending,
            surface / np.sqrt(_NODES),
        )

    def _influence(self, member: LinearMember, sampled: PickFreezeSample) -> Matrix:
        """The indices' derivative in the surface (components, nodes); compare Pronzato (2019, eq. 5.4).

        Only what the member adds to the base is sampled.
        """
        (expansion, control), own, base = self.control(), member.own(self.components), self.base.own(self.components)
        pieces = sampled.projections(own, _NODES) - control.projections(base, _NODES)
        pieces += expansion.projections(base, _NODES)
        return np.asarray(2 * (pieces - np.outer(sampled.indices(own), sampled.centred(_NODES))) / sampled.variance)
