"""The members that have a say in the next runs. Each doubts other things: a shape, a peak's height, an edge's place."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.linear import linear_look_ahead, solve
from gsa_engine.methods.auto.features.doubts import Doubts
from gsa_engine.methods.auto.member import Member
from gsa_engine.methods.auto.sampling import Expansion, Grid, Sampled
from gsa_engine.posterior import LookAhead, VarianceComponent

_NODES = 512
_PLAIN_SAY = 0.3  # beside the members' 1: the plain spectrum assumes the least, so it keeps the others from blind spots
_LEAST_SAY = 0.1
_MOST_RUNS = 256  # beyond them the plain spectrum chooses alone, to keep the step from a result to a point short


@dataclass(frozen=True)
class Voice:
    weight: float
    member: Member
    sampled: Sampled | None  # if its indices have no closed form


@dataclass(frozen=True)
class Council:
    base: Member  # the plain spectrum
    voices: Sequence[Voice]
    grid: Grid
    control: Callable[[], tuple[Expansion, Sampled]]  # the plain spectrum on the grid
    components: Sequence[VarianceComponent]

    def look_aheads(self, candidates: Matrix, pending: Matrix) -> list[LookAhead]:
        """The members share the say that the plain spectrum would have alone."""
        plain = self.look_ahead(Voice(1, self.base, None), candidates, pending)
        if len(self.base.y) + len(pending) >= _MOST_RUNS:
            return [plain]
        # The sparse PCE has no doubt about the terms that it left out.
        voices = [voice for voice in self.voices if voice.member.posterior.model.truncation]
        whole = sum(voice.weight for voice in voices)
        heard = [(_PLAIN_SAY + sum(voice.weight / whole for voice in voices if voice.member is self.base), plain)]
        for voice in voices:
            if voice.weight > _LEAST_SAY * whole and voice.member is not self.base:
                with suppress(np.linalg.LinAlgError):  # the runs pin its features down to the last digit
                    heard.append((voice.weight / whole, self.look_ahead(voice, candidates, pending)))
        unit = plain.weight / sum(share for share, _ in heard)
        return [replace(look_ahead, weight=share * unit) for share, look_ahead in heard]

    def look_ahead(self, voice: Voice, candidates: Matrix, pending: Matrix) -> LookAhead:
        """A warp or features are linearised about their fitted values."""
        member, posterior, own = voice.member, voice.member.posterior, voice.member.posterior.solver
        candidates, pending = candidates[:, member.columns], pending[:, member.columns]
        if voice.sampled is None:
            return posterior.look_aheads(member.own(self.components), candidates, pending)[0]
        doubts = Doubts(member.link.features, member.link.frame, member.X)

        def joined(X: Matrix, terms: Matrix, noise: Vector) -> tuple[Matrix, Vector]:
            tangents, sides = doubts.at(X)
            return np.vstack([terms, tangents]), noise + sides / max(own.scale, 1e-30)

        nodes = self.grid.X[:_NODES, member.columns]
        terms, (features, noise) = posterior.model.terms.at(nodes), joined(member.X, own.features, own.noise)
        prior = np.r_[posterior.model.prior, np.ones(len(features) - len(terms))]
        surface = np.vstack([terms * member.link.slope(own.coefficients @ terms), doubts.at(nodes)[0]])
        return linear_look_ahead(
            solve(prior, features, own.y, noise),
            lambda X: joined(X, *posterior.model.at(X)),
            surface @ self._pull(member, voice.sampled).T / _NODES,
            candidates,
            pending,
            surface / np.sqrt(_NODES),
        )

    def _pull(self, member: Member, sampled: Sampled) -> Matrix:
        """The indices' derivative in the surface (parts, nodes), as Pronzato's (2019) eq. 5.4 is in the coefficients.

        Only what the member adds to the plain spectrum is sampled.
        """
        (expansion, control), own, base = self.control(), member.own(self.components), self.base.own(self.components)
        pieces = sampled.projections(own, _NODES) - control.projections(base, _NODES)
        pieces += expansion.projections(base, _NODES)
        return np.asarray(2 * (pieces - np.outer(sampled.indices(own), sampled.centred(_NODES))) / sampled.variance)
