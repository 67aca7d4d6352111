"""What a method is: it learns hyperparameters from runs, and conditions on runs to give a posterior."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import ClassVar

from gsa_engine.core.arrays import Json, Matrix
from gsa_engine.core.fields import Frozen
from gsa_engine.posterior import (
    Posterior,
    TrainingData,
)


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

    def learn(self, data: TrainingData) -> Json:
        """The hyperparameters. They depend on the runs alone, not on earlier fits. May raise Unsupported."""
        raise NotImplementedError

    def condition(self, data: TrainingData, learned: Json) -> Posterior:
        raise NotImplementedError

    def fixed_design(self, inputs: int, seed: int) -> Callable[[int, int], Matrix] | None:
        """For a method that needs its own points: (start, count) to those positions' points in the unit cube."""
        return None
