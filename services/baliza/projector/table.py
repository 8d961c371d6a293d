"""A derived table, and the two ways to write to it."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, TypeAlias

import asyncpg

from baliza.projector import encoding
from baliza_runtime.database import Connection

Row: TypeAlias = tuple[Any, ...]

# Below this, COPY's extra round trips cost more than it saves.
BULK_ROWS = 200
PIECE_BYTES = 2**19
_SCALARS = {"bool", "float8", "int4", "int8", "text", "timestamptz"}


@dataclass(frozen=True)
class Table:
    """`columns` is as in SQL: "name type, name type". In `on_conflict`, `old` is the stored row."""

    name: str
    columns: str
    key: tuple[str, ...]
    on_conflict: str = "DO NOTHING"
    # Whether, of two rows with one key in a batch, the second takes the first one's place.
    replaces: Callable[[Row, Row], bool] = lambda first, second: False

    @cached_property
    def _types(self) -> dict[str, str]:
        return dict(column.split() for column in self.columns.split(","))

    @cached_property
    def names(self) -> list[str]:
        return list(self._types)

    def insert_from(self, source: str) -> str:
        names = ", ".join(self.names)
        return (
            f"INSERT INTO {self.name} AS old ({names}) SELECT {names} FROM {source} "
            f"ON CONFLICT ({', '.join(self.key)}) {self.on_conflict}"
        )

    def _from_arrays(self, cast: str) -> str:
        types = enumerate(self._types.items(), 1)
        arrays = ", ".join(f"unnest(${number}{cast}::{kind}[]) AS {name}" for number, (name, kind) in types)
        return self.insert_from(f"(SELECT {arrays}) AS new")

    def _is_bulk(self, rows: Sequence[Row]) -> bool:
        return len(rows) >= BULK_ROWS and all(kind in _SCALARS for kind in self._types.values())

    async def upsert(self, connection: Connection, rows: Sequence[Row]) -> None:
        """For rows with distinct keys."""
        columns = list(zip(*rows, strict=True))
        if self._is_bulk(rows) and (literals := encoding.array_literals(columns)):
            await connection.execute(self._from_arrays("::text"), *literals)
        elif rows:
            await connection.execute(self._from_arrays(""), *columns)

    async def append(self, connection: Connection, rows: Sequence[Row]) -> None:
        """For rows that are nearly always new: COPY, and the slower safe path if one is a duplicate."""
        if self._is_bulk(rows) and (csv := encoding.csv(rows)):
            with suppress(asyncpg.UniqueViolationError):
                async with connection.transaction():
                    await connection.copy_to_table(
                        self.name, source=_pieces(csv), columns=self.names, **encoding.CSV_OPTIONS
                    )
                return
        key_of = itemgetter(*(self.names.index(name) for name in self.key))
        distinct: dict[object, Row] = {}
        for row in rows:
            key = key_of(row)
            if key not in distinct or self.replaces(distinct[key], row):
                distinct[key] = row
        await self.upsert(connection, list(distinct.values()))


async def _pieces(data: bytes) -> AsyncIterator[bytes]:
    for start in range(0, len(data), PIECE_BYTES):
        yield data[start : start + PIECE_BYTES]


def replacing(table: Table, condition: str = "true") -> Table:
    """The same table, where a new row takes an old one's place whole if the condition holds."""
    values = ", ".join(f"{name} = excluded.{name}" for name in table.names if name not in table.key)
    return replace(table, on_conflict=f"DO UPDATE SET {values} WHERE {condition}")
