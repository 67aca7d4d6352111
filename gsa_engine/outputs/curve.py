"""An output that is a curve: a number at each point of an axis."""

from pydantic import Field

from gsa_engine.outputs.axis import Axis
from gsa_engine.outputs.definition import Output


class Curve(Output):
    """A hydrograph, a spectrum, a profile, or a value at each of several sites."""

    marks = ("axis",)

    axis: Axis = Field(description="Required of a curve. The simulator sends a list as long as it.")

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.axis),)
