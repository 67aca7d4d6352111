"""The hierarchical prior on a spectrum, written in knobs that are each standard normal.

    log λᵢₗ = importanceᵢ − decayᵢ log l − dampingᵢ (l − 1) + 1.3 zᵢₗ              for polynomials
    log λᵢₗ = importanceᵢ + roughnessᵢ − wave decayᵢ log l + 1.3 zᵢₗ                for waves

Each trait of an input is a centre, plus a knob that all inputs share, plus one of its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsa_engine.core.arrays import Matrix, Vector
from gsa_engine.methods.auto.atoms import Atoms
from gsa_engine.methods.auto.kernel import Slopes, Spectrum

_TRAITS = np.array(
    [  # centre, spread of the shared knob, spread between inputs
        (-3.0, 2.0, 3.5),  # importance
        (np.log(2.5), 0.7, 0.5),  # log decay
        (np.log(0.5), 1.2, 0.8),  # log damping
        (-3.0, 3.0, 2.5),  # roughness
        (np.log(3.0), 0.3, 0.3),  # log wave decay
        (-1.0, 2.0, 1.5),  # log readiness; the shared part sets the interactions' weight instead
    ]
).T
_OWN_SPREAD = 1.3
_NUGGET, _NUGGET_SPREAD, _LEAST_NUGGET = -7.0, 5.0, 1e-8
TRAITS = _TRAITS.shape[1]
SHARED = TRAITS + 1  # and the nugget's


@dataclass(frozen=True)
class Prior:
    """A vector of knobs holds the shared ones, then a row for each input: its traits, and its atoms' z."""

    atoms: Atoms

    @property
    def width(self) -> int:
        return int(TRAITS + self.atoms.rank.shape[1])

    @property
    def size(self) -> int:
        return int(SHARED + len(self.atoms.marginals) * self.width)

    def rows(self, knobs: Vector) -> Matrix:
        return knobs[SHARED : self.size].reshape(len(self.atoms.marginals), -1)

    def start(self) -> Vector:
        knobs = np.zeros(self.size)
        knobs[TRAITS] = 0.5
        knobs[0] = min(np.log(20 / len(self.atoms.marginals)), 0) / _TRAITS[1, 0]  # the inputs share a variance of 1
        return knobs

    def entangled_start(self) -> Vector:
        """Smooth responses, curved as much as sloped, whose variance lies mostly in interactions."""
        knobs, inputs = np.zeros(self.size), len(self.atoms.marginals)
        factor = min(6 / inputs, 2)
        level = np.log(factor / np.expm1(inputs * np.log1p(factor)) / 2)
        shared = np.array([level, np.log(0.7), np.log(0.7), -5, np.log(3), np.log(factor / 2) - level])
        knobs[:TRAITS], knobs[TRAITS] = (shared - _TRAITS[0]) / _TRAITS[1], 0.5
        return knobs

    def steps(self, *, own: bool = True) -> Vector:
        """Each knob's natural step, which spares the descent from learning it. Without `own`, z stays put."""
        steps = np.full(self.size, float(own))
        steps[:SHARED] = 0.3
        self.rows(steps)[:, :TRAITS] = 0.4, 0.5, 0.6, 0.6, 1, 1
        return steps

    def rescaled(self, knobs: Vector, factor: float) -> Vector:
        """The knobs for an output whose variance is `factor` times as large."""
        moved = knobs.copy()
        moved[[0, TRAITS - 1, TRAITS]] += np.log(factor) / np.array(
            [_TRAITS[1, 0], -2 * _TRAITS[1, -1], _NUGGET_SPREAD]
        )
        return moved

    @cached_property
    def _loadings(self) -> Matrix:
        """How log λ falls or rises with the decay, the damping, the roughness and the wave decay."""
        rank, rough = self.atoms.rank, self.atoms.rough
        return np.array([-np.log1p(rank) * (1 - rough), -rank * (1 - rough), rough, -np.log1p(rank) * rough])

    def _traits(self, knobs: Vector) -> tuple[Matrix, Matrix]:
        """Each input's traits (traits, inputs), and their derivatives in their logarithms where they are logs."""
        traits = (_TRAITS[0] + _TRAITS[1] * knobs[:TRAITS] + _TRAITS[2] * self.rows(knobs)[:, :TRAITS]).T
        rates = np.ones_like(traits)
        rates[[1, 2, 4]] = traits[[1, 2, 4]] = np.exp(traits[[1, 2, 4]])
        return traits, rates

    def spectrum(self, knobs: Vector) -> Spectrum:
        traits, _ = self._traits(knobs)
        logs = traits[0][:, None] + np.einsum("ti,til->il", traits[1:5], self._loadings)
        logs += _OWN_SPREAD * self.atoms.ordered * self.rows(knobs)[:, TRAITS:]
        return Spectrum(
            variances=np.exp(np.clip(logs, -200, 6)) * self.atoms.weight,
            readiness=np.exp(traits[-1]),
            interaction=float(np.exp(-_TRAITS[0, -1] - _TRAITS[1, -1] * knobs[TRAITS - 1])),
            nugget=_LEAST_NUGGET + float(np.exp(_NUGGET + _NUGGET_SPREAD * knobs[TRAITS])),
        )

    def gradient(self, knobs: Vector, spectrum: Spectrum, slopes: Slopes) -> Vector:
        """The slopes in a spectrum, as a gradient in its knobs."""
        by_rank = np.einsum("il,til->ti", slopes.variances, self._loadings)
        by_trait = np.vstack([slopes.variances.sum(axis=1), by_rank, slopes.readiness]) * self._traits(knobs)[1]
        shared = by_trait.sum(axis=1)
        shared[-1] -= slopes.interaction
        nugget = _NUGGET_SPREAD * slopes.nugget * (1 - _LEAST_NUGGET / spectrum.nugget)
        rows = np.hstack([by_trait.T * _TRAITS[2], _OWN_SPREAD * self.atoms.ordered * slopes.variances])
        return np.concatenate([shared * _TRAITS[1], [nugget], rows.ravel()])
