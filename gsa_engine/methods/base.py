"""What a method is: it learns hyperparameters from runs, and conditions on runs to give a posterior."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from gsa_engine.arrays import Json, Mask, Matrix, Vector
from gsa_engine.fields import Frozen
from gsa_engine.inputs.laws import Law
from gsa_engine.outlook import Outlook
from gsa_engine.parts import Part, Shares


@dataclass(frozen=True)
class Sample:
    """The runs that gave one output a value, in the order of their ids."""

    laws: tuple[Law, ...]
    X: Matrix  # (runs, varying inputs)
    y: Vector  # centred and scaled
    positions: Vector  # each run's place in the study's fixed design, or -1
    stochastic: bool = False

    def rows(self, chosen: Mask | Vector | slice) -> "Sample":
        return replace(self, X=self.X[chosen], y=self.y[chosen], positions=self.positions[chosen])

    def columns(self, chosen: Sequence[int]) -> "Sample":
        return replace(self, laws=tuple(self.laws[i] for i in chosen), X=self.X[:, list(chosen)])


@dataclass(frozen=True)
class Caution:
    """A warning, under one of the API's codes."""

    code: str
    message: str


@dataclass(frozen=True)
class Moments:
    """The mean response's mean and variance, and the variance of the noise about it, in the sample's scale."""

    mean: float
    variance: float
    noise: float


class Posterior:
    """What the runs say of one output."""

    def shares(self, parts: Sequence[Part]) -> Shares:
        raise NotImplementedError

    def moments(self) -> Moments:
        raise NotImplementedError

    def can_estimate(self, part: Part) -> bool:
        """First-order and total indices of single inputs are always possible."""
        return True

    def extended(self, X: Matrix, y: Vector) -> "Posterior | None":
        """The posterior after further runs, or None if it must be conditioned anew."""
        return None

    def cautions(self) -> list[Caution]:
        return []

    def selected(self) -> list[int] | None:
        """The inputs that a screening kept."""
        return None


class Surrogate(Posterior):
    """A posterior that also predicts the output."""

    def predict(self, X: Matrix) -> tuple[Vector, Vector]:
        """The mean response at X, and its standard deviation."""
        raise NotImplementedError

    def mean_at(self, X: Matrix) -> Vector:
        raise NotImplementedError

    def left_out(self) -> Vector:
        """Each run's result less its prediction from the other runs."""
        raise NotImplementedError

    def main_effect(self, column: int, x: Vector) -> tuple[Vector, Vector]:
        """The mean response when one input is fixed at x, and its standard deviation."""
        raise NotImplementedError

    def outlooks(self, parts: Sequence[Part], candidates: Matrix, pending: Matrix) -> list[Outlook]:
        """What a run at each candidate would teach about these parts, once the pending points have been run.

        There is one for each model that the posterior holds possible.
        """
        raise NotImplementedError


class BaseMethod(Frozen):
    """A method and its options."""

    name: str
    serves_criteria: ClassVar[bool] = True

    def refusals(
        self, groups: Mapping[str, Sequence[str]], targets: Sequence[str], stochastic: bool
    ) -> Iterator[tuple[str, str]]:
        """Each field of a study that the method cannot serve, with the cause and the cure."""
        return iter(())

    def least_runs(self, inputs: int) -> int:
        return min(inputs + 3, 24)

    def learn(self, sample: Sample) -> Json:
        """The hyperparameters. They depend on the runs alone, not on earlier fits. May raise Unsupported."""
        raise NotImplementedError

    def condition(self, sample: Sample, learned: Json) -> Posterior:
        raise NotImplementedError

    def fixed_design(self, inputs: int, seed: int) -> Callable[[int, int], Matrix] | None:
        """For a method that needs its own points: (start, count) to those positions' points in the unit cube."""
        return None
