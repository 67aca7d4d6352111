"""What every kind of block under `joint` has."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import Field

from gsa_engine.core.fields import Frozen, Text, nearest, refusal
from gsa_engine.inputs.base import BaseInput
from gsa_engine.inputs.joint import InputDistribution
from gsa_engine.inputs.restriction import Restriction

Place = tuple[str | int, ...]  # of a field in the study


class JointBlock(Frozen):
    """Some inputs that move together. The methods take those inputs, and raise ValueError if they do not suit."""

    kind: str
    inputs: tuple[Text, ...] = Field(min_length=1, max_length=200)

    sets_marginals: ClassVar[bool] = False  # if so, its inputs need only their names

    def distribution(self, inputs: Sequence[BaseInput]) -> InputDistribution | None:
        """The inputs' joint distribution, if the block sets it."""
        return None

    def truncations(self, inputs: Sequence[BaseInput]) -> list[Restriction]:
        """The conditions to which the inputs' distribution is truncated."""
        return []

    def implied_restrictions(self) -> list[Restriction]:
        """The conditions that `distribution` meets by itself."""
        return []

    def sampled_rows(self) -> int | None:
        """If the distribution is only estimated, from how many independent rows."""
        return None


def named_inputs(names: Sequence[str], inputs: Mapping[str, BaseInput], place: Place) -> list[BaseInput]:
    """The inputs of these names. Refuses, at `place`, a name that is unknown or repeated."""
    for position, name in enumerate(names):
        if name not in inputs:
            raise refusal(((*place, "inputs"), f'"{name:.80}" is not an input; {nearest(name, inputs)}'))
        if name in names[:position]:
            raise refusal(((*place, "inputs"), f'lists "{name}" twice; list it once'))
    return [inputs[name] for name in names]
