"""Inserting very many rows into SQLite in the shortest transaction: they are encoded beforehand."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Table

_PARAMETERS = 30_000  # in one statement; SQLite takes 32,766


class BulkInsert:
    """The `columns` of `rows`, ready for `table`. A column with one value throughout is sent once a statement."""

    def __init__(
        self, connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[Mapping[str, Any]]
    ) -> None:
        self._table = table.name
        self._constants: dict[str, Any] = {}
        varying: dict[str, list[Any]] = {}
        for name in columns:
            encode = table.c[name].type.bind_processor(connection.dialect)
            values = [row[name] if encode is None else encode(row[name]) for row in rows]
            if not table.c[name].primary_key and values.count(values[0]) == len(values):
                self._constants[name] = values[0]
            else:
                varying[name] = values
        self._varying = list(varying)
        flat = [value for row in zip(*varying.values(), strict=True) for value in row]
        size = _PARAMETERS - _PARAMETERS % len(varying)
        self._pieces = [tuple(flat[start : start + size]) for start in range(0, len(flat), size)]

    def execute(self, connection: Connection, constants: Mapping[str, float], offsets: Mapping[str, int]) -> None:
        """Insert the rows, with `constants` for further columns, and `offsets` added to some of their own."""
        same = self._constants | dict(constants)
        names = ", ".join(f'"{name}"' for name in (*same, *self._varying))
        own = [
            f"column{at}" + (f" + {offsets[name]:d}" if name in offsets else "")
            for at, name in enumerate(self._varying, 1)
        ]
        start = f"INSERT INTO {self._table} ({names}) SELECT {', '.join(['?'] * len(same) + own)} FROM (VALUES "
        one_row = f"({','.join('?' * len(own))})"
        for piece in self._pieces:
            statement = start + ",".join([one_row] * (len(piece) // len(own))) + ")"
            connection.exec_driver_sql(statement, (*same.values(), *piece))
