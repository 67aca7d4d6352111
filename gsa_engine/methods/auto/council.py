"""The members that have a say in the next runs. Each doubts other things: a shape, a peak's height, an edge's place."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsa_engine.arrays import Matrix, Vector
from gsa_engine.methods.auto.member import Member
from gsa_engine.methods.auto.sampling import Grid
from gsa_engine.methods.linear import linear_outlook, solve
from gsa_engine.outlook import Outlook
from gsa_engine.parts import Part

_NODES = 512
_PLAIN_SAY = 0.3  # beside the members' 1: the plain spectrum assumes the least, so it keeps the others from blind spots
_LEAST_SAY = 0.1
_MOST_RUNS = 256  # beyond them the plain spectrum chooses alone, to keep the step from a result to a point short


@dataclass(frozen=True)
class Council:
    base: Member  # the plain spectrum
    voices: Sequence[tuple[float, Member]]
    grid: Grid
    parts: Sequence[Part]

    def outlooks(self, candidates: Matrix, pending: Matrix) -> list[Outlook]:
        """The members share the say that the plain spectrum would have alone."""
        plain = self.outlook(self.base, candidates, pending)
        if len(self.base.y) + len(pending) >= _MOST_RUNS:
            return [plain]
        # The sparse PCE has no doubt about the terms that it left out.
        voices = [(voice, member) for voice, member in self.voices if member.posterior.model.truncation]
        shares = [(voice / sum(voice for voice, _ in voices), member) for voice, member in voices]
        heard = [(_PLAIN_SAY + sum(share for share, member in shares if member is self.base), plain)]
        for share, member in shares:
            if share > _LEAST_SAY and member is not self.base:
                with suppress(np.linalg.LinAlgError):  # the runs pin its features down to the last digit
                    heard.append((share, self.outlook(member, candidates, pending)))
        unit = plain.say / sum(share for share, _ in heard)
        return [replace(outlook, say=share * unit) for share, outlook in heard]

    def outlook(self, member: Member, candidates: Matrix, pending: Matrix) -> Outlook:
        """A warp or features are linearised about their fitted values."""
        posterior, link = member.posterior, member.link
        candidates, pending = candidates[:, member.columns], pending[:, member.columns]
        if link.plain:
            return posterior.outlooks(member.own(self.parts), candidates, pending)[0]

        def at(X: Matrix) -> tuple[Matrix, Vector]:
            features, noise = posterior.model.at(X)
            return np.vstack([features, link.tangents(X)]), noise

        own, nodes = posterior.solver, self.grid.X[:_NODES, member.columns]
        features, terms = np.vstack([own.features, link.tangents(member.X)]), posterior.model.terms.at(nodes)
        prior = np.r_[posterior.model.prior, np.ones(len(features) - len(terms))]
        surface = np.vstack([terms * link.slope(own.coefficients @ terms), link.tangents(nodes)]) / np.sqrt(_NODES)
        solver = solve(prior, features, own.y, own.noise)
        return linear_outlook(solver, at, surface @ self._pull, candidates, pending, surface)

    @cached_property
    def _pull(self) -> Matrix:
        """The indices' gradient in the surface (nodes, parts). The plain spectrum has it in closed form."""
        posterior, nodes = self.base.posterior, self.grid.X[:_NODES, self.base.columns]
        gradient = posterior.gradient(self.base.own(self.parts))[1]
        return np.asarray(posterior.model.terms.at(nodes).T @ gradient / np.sqrt(_NODES))
