"""Columns that tell runs apart, and say nothing of the simulator: run numbers and seeds."""

import re
from collections.abc import Sequence

from service.tables import numbers
from service.tables.grid import Cell
from service.tables.names import folded

_SUFFIX = r"(id|no|nr|num|number|index|idx|#)"
_RUN = r"(run|eval|evaluation|job|sim|simulation|row|reali[sz]ation)"
# With few values, a column of one of these names may be a real input.
_PERHAPS_RUN = r"(sample|case|trial|task|iter|iteration|exp|experiment|member|design|designpoint|dp|point|scenario)"
_ID = re.compile(rf"({_RUN}|{_PERHAPS_RUN})?{_SUFFIX}?|indexlevel0")
_SURE_ID = re.compile(rf"{_RUN}{_SUFFIX}?|id")
_SEED = re.compile(r".*seed(value|no|number|\d*)|(random|rng)state|rng")
_REPLICATE = re.compile(rf"(rep|replicate|replication|repetition){_SUFFIX}?")

_LEAST_ROWS = 8  # fewer whole numbers are in a row by chance too often
_MOST_GAPS = 0.25  # per row: a counter has gaps where rows were deleted


def plain_name(name: str) -> str:
    """The name without case, spaces or punctuation: `[run number]` is `runnumber`."""
    return re.sub(r"[^\w#]", "", folded(name))


def names_runs(name: str, *, surely: bool = False) -> bool:
    """Whether a column of this name would hold the runs' numbers or labels."""
    plain = plain_name(name)
    return bool(plain and (_SURE_ID if surely else _ID).fullmatch(plain))


def names_seeds(name: str) -> bool:
    return _SEED.fullmatch(plain_name(name)) is not None


def names_replicates(name: str) -> bool:
    return _REPLICATE.fullmatch(plain_name(name)) is not None


def whole_numbers(cells: Sequence[Cell]) -> list[float] | None:
    """The cells' values, if all are whole numbers."""
    values = []
    for cell in cells:
        value = numbers.number(cell, ".")
        if value is None or not value.is_integer():
            return None
        values.append(value)
    return values


def is_counter(values: Sequence[float] | None) -> bool:
    """Whether whole numbers count the rows, in any order."""
    if values is None or len(values) < _LEAST_ROWS or len(set(values)) < len(values):
        return False
    return max(values) - min(values) < (1 + _MOST_GAPS) * len(values)
