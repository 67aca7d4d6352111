"""An output, as a study defines it."""

from typing import Annotated

from pydantic import Field

from gsa_engine.core.fields import Frozen, Name, Switch, Text
from gsa_engine.core.tables import key_of
from gsa_engine.outputs.encodings import ENCODINGS, OutputEncoding

Transform = Annotated[str, key_of([name for name in ENCODINGS if name])]


class Output(Frozen):
    """One result of the simulator."""

    name: Name
    unit: Text | None = None
    transform: Transform | None = Field(default=None, description="With `log`, the indices are those of log y.")
    target: Switch = Field(default=True, description="If false: analysed, but no part of the design or the stop rule.")

    @property
    def encoding(self) -> OutputEncoding:
        return ENCODINGS[self.transform]
