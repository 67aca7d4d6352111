"""Products of the inputs' orthonormal functions: the terms of a Bayesian linear model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gsa_engine.core.arrays import Mask, Matrix, Vector
from gsa_engine.core.cache import cached_property
from gsa_engine.formulas.products import products
from gsa_engine.formulas.sums import factors_of
from gsa_engine.inputs.bases import Basis
from gsa_engine.posterior import VarianceComponent

MOST_TIES = 4  # with many alike inputs, whole orders of interaction tie, and cannot all be kept


@dataclass(frozen=True)
class Terms:
    """A tensor-product basis.

    `degrees` (terms, inputs) holds the multi-indices: which function of each input's basis a term has as a factor,
    counting from 1, or 0 for none. Row 0 is the constant term.
    """

    bases: Sequence[Basis]
    degrees: Matrix

    def __len__(self) -> int:
        return len(self.degrees)

    @cached_property
    def holders(self) -> dict[int, Vector]:
        """For each input that is used, the terms that hold it."""
        return {int(i): np.flatnonzero(self.degrees[:, i]) for i in np.flatnonzero(self.degrees.any(axis=0))}

    @cached_property
    def orders(self) -> Vector:
        """How many inputs each term depends on (terms,)."""
        return np.asarray(np.count_nonzero(self.degrees, axis=1))

    def at(self, X: Matrix) -> Matrix:
        """ψ (terms, points) at X (points, inputs)."""
        sizes, multiply = self._products
        functions = [self.bases[i].at(X[:, i])[:size] for i, size in sizes.items()]
        return multiply(np.vstack([np.empty((0, len(X))), *functions]))

    @cached_property
    def _products(self) -> tuple[dict[int, int], Callable[[Matrix], Matrix]]:
        """How many of each input's functions are used, and the map from those to ψ."""
        sizes = {i: size for i, size in enumerate(self.degrees.max(axis=0).tolist()) if size}
        return sizes, products(factors_of(sizes, self.degrees))

    def within(self, components: Sequence[VarianceComponent]) -> Mask:
        """Which terms each component sums (components, terms)."""
        masks = _TermMasks(self.degrees.T > 0, self.orders)
        return np.array([component.of(masks) for component in components], bool).reshape(-1, len(self))


@dataclass(frozen=True)
class _TermMasks:
    """For each kind of variance component, the terms that it sums."""

    held: Mask  # (inputs, terms)
    orders: Vector  # how many inputs each term holds

    def _shared(self, inputs: tuple[int, ...]) -> Vector:
        return np.asarray(self.held[list(inputs)].sum(axis=0))

    def total(self, inputs: tuple[int, ...]) -> Mask:
        return self._shared(inputs) > 0

    def closed(self, inputs: tuple[int, ...]) -> Mask:
        return np.asarray((self._shared(inputs) == self.orders) & (self.orders > 0))

    def interaction(self, inputs: tuple[int, ...]) -> Mask:
        return np.asarray(self.closed(inputs) & (self.orders == len(inputs)))


def largest_variance_terms(spectra: Sequence[Vector], count: int, *, ties: bool = False) -> tuple[Matrix, Vector]:
    """The degrees and prior variances of the `count` terms of most prior variance, the constant first.

    A term's variance is the product of its functions' (Pronzato 2019, eq. 3.9). With `ties`, terms as strong as the
    last are kept too (eq. 4.5), up to `MOST_TIES` times the count. `spectra` holds each input's prior variances.
    """
    variances, steps = np.ones(1), []
    for spectrum in spectra:
        grown = np.outer(np.r_[1.0, spectrum], variances).ravel()
        kept = np.arange(len(grown))
        if len(grown) > count:
            least = -np.partition(-grown, count - 1)[count - 1]
            kept = np.flatnonzero(grown >= least * (1 - 1e-9))
            kept = kept[np.argsort(-grown[kept], kind="stable")][: MOST_TIES * count if ties else count]
        kept = np.r_[0, kept[(kept > 0) & (grown[kept] > 0)]]
        steps.append(np.divmod(kept, len(variances)))
        variances = grown[kept]
    degrees, rows = np.zeros((len(variances), len(steps)), np.int16), np.arange(len(variances))
    for i, (degree, parent) in reversed(list(enumerate(steps))):
        degrees[:, i], rows = degree[rows], parent[rows]
    return degrees, variances
