"""What the user may say about how to read a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from service.errors import Invalid


@dataclass(frozen=True)
class ReadOptions:
    """The user's word on how to read a table."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    ignore: Sequence[str] = ()
    failure_values: Sequence[str] = ()
    columns: Sequence[str] = ()  # names, in order, for the columns that have no header
    curves: Sequence[str] = ()  # NAME=PATTERN: the columns, or the array, that make one curve
    long: str | None = None  # RUN,AXIS: the table has a row for each run and point
    encoding: str | None = None  # of text that is neither Unicode nor Windows-1252
    fidelity: str | None = None  # the column that names each run's fidelity

    @classmethod
    def given(cls, **options: Any) -> Self:
        """From a query's or a command's options, which name a repeated one in the singular. Blank is not given."""
        plural = {"ignore": "ignore", "failure_value": "failure_values", "column": "columns", "curve": "curves"}
        if options.get("decimal") not in (None, "", ".", ","):
            raise Invalid.at("decimal", 'must be "." or ",".')
        said = {name: value for name, value in options.items() if value}
        repeated: dict[str, Any] = {plural[name]: [*filter(None, said.pop(name))] for name in plural if name in said}
        return cls(**said, **repeated)
