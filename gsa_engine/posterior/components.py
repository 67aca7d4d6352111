"""The components of an output's variance that Sobol' indices measure.

Under independent inputs a function is a sum of orthogonal ANOVA terms f_v, one for each set v of inputs (Sobol' 2001).
For a set u of inputs:

    Closed(u)       Var E[y | x_u]           the terms with v ⊆ u; for one input, its first-order variance
    Total(u)        E Var(y | all but x_u)   the terms with v ∩ u ≠ ∅
    Interaction(u)  Var f_u                  the one term with v = u

An index is its component divided by Var y. Inputs are numbered by their column among the varying inputs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeVar

Value = TypeVar("Value", covariant=True)
Computed = TypeVar("Computed")


class Decomposition(Protocol[Value]):
    """Anything that is computed differently for each kind of component, such as an estimator."""

    def closed(self, inputs: tuple[int, ...]) -> Value: ...

    def total(self, inputs: tuple[int, ...]) -> Value: ...

    def interaction(self, inputs: tuple[int, ...]) -> Value: ...


@dataclass(frozen=True)
class VarianceComponent:
    """A sum of ANOVA variances, named by a set of inputs in increasing order. With no input it is 0."""

    inputs: tuple[int, ...]
    shared_with_others: ClassVar[bool] = False  # whether it holds the interactions with all the other inputs

    def of(self, decomposition: Decomposition[Computed]) -> Computed:
        """What the decomposition gives for this component."""
        raise NotImplementedError

    def is_whole(self, dimension: int) -> bool:
        """Whether it is all the variance of any function of so many inputs."""
        return len(self.inputs) == dimension

    def renumbered(self, columns: Mapping[int, int]) -> "VarianceComponent":
        """The same component of a function that has only some of the inputs; `columns` maps old numbers to new."""
        return type(self)(tuple(columns[i] for i in self.inputs if i in columns))


class Closed(VarianceComponent):
    """The variance that these inputs explain on their own."""

    def of(self, decomposition: Decomposition[Computed]) -> Computed:
        return decomposition.closed(self.inputs)


class Total(VarianceComponent):
    """The variance that would be left if all the other inputs were known."""

    shared_with_others = True

    def of(self, decomposition: Decomposition[Computed]) -> Computed:
        return decomposition.total(self.inputs)


class Interaction(VarianceComponent):
    """The variance of the interaction of exactly these inputs; for two, their second-order variance."""

    def of(self, decomposition: Decomposition[Computed]) -> Computed:
        return decomposition.interaction(self.inputs)

    def is_whole(self, dimension: int) -> bool:
        return False

    def renumbered(self, columns: Mapping[int, int]) -> VarianceComponent:
        return super().renumbered(columns) if all(i in columns for i in self.inputs) else Total(())


def first_and_total(inputs: Sequence[int]) -> list[VarianceComponent]:
    """The first-order components of these inputs, then their total ones."""
    return [*(Closed((i,)) for i in inputs), *(Total((i,)) for i in inputs)]
