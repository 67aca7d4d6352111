"""A table that is a sample of some inputs, such as a calibration's chain."""

from collections.abc import Mapping, Sequence
from typing import Any

from service.tables.errors import Faults, TableError, quoted
from service.tables.names import folded
from service.tables.reader import ReadOptions, read_table
from service.tables.table import text_of
from service.tables.unnamed import Order

_WEIGHTS = ("weight", "weights", "logweight", "logweights", "logwt", "multiplicity")


def read_sample(
    data: bytes, names: Sequence[str], labels: Mapping[str, Sequence[Any]]
) -> tuple[list[list[Any]], list[str]]:
    """The rows of the columns with these names, and notes on what was assumed. Other columns are passed over.

    `labels` holds the values of the inputs that are categorical.
    """
    table, faults, columns = read_table(data, ReadOptions(), names, Order(names, ())), Faults(), []
    found = [table.find(name) for name in names]
    for other in table.columns:
        if other not in found and folded(other.name) in _WEIGHTS and len(set(other.cells)) > 1:
            raise TableError(
                f"The column {quoted(other.name)} seems to weight the rows, and a sample's rows must be equally "
                "likely. Resample them by their weights, and leave that column out."
            )
    for name, column in zip(names, found, strict=True):
        if column is None:
            raise table.lacks(name, "for the sample")
        if name in labels:
            known = {str(label).casefold(): label for label in labels[name]} | {str(one): one for one in labels[name]}
            texts = map(text_of, column.cells)
            columns.append([known.get(text, known.get(text.casefold(), text)) for text in texts])
        else:
            columns.append(list(table.input_numbers(column, faults)))
    table.refuse(faults)
    return [list(row) for row in zip(*columns, strict=True)], table.notes
