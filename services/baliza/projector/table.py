"""A derived table, and the two ways to write to it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeAlias

import asyncpg

from baliza.projector import binary_copy, bulk_insert
from baliza.projector.columns import Columns, Places
from baliza_runtime.db.connections import Connection

Row: TypeAlias = tuple[Any, ...]

# Below this, COPY's extra round trips cost more than it saves.
BULK_ROWS = 200
MOST_MERGED_ROWS = 20_000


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

    def _peek(self, rows: Iterable[Row]) -> tuple[bool, Iterator[Row]]:
        """Whether they should go in bulk, and the same rows."""
        rest = iter(rows)
        first = list(islice(rest, BULK_ROWS))
        is_bulk = len(first) == BULK_ROWS and all(kind in binary_copy.TYPES for kind in self._types.values())
        return is_bulk, chain(first, rest)

    async def upsert(self, connection: Connection, rows: Iterable[Row]) -> None:
        """For rows with distinct keys. Rows given in the order of their keys are locked in that order."""
        is_bulk, rows = self._peek(rows)
        if is_bulk and await bulk_insert.may_stage(connection):
            await self._stage(connection, bulk_insert.pieces_of(self._types, rows))
        elif columns := list(zip(*rows, strict=True)):
            types = enumerate(self._types.items(), 1)
            arrays = ", ".join(f"unnest(${number}::{kind}[]) AS {name}" for number, (name, kind) in types)
            await connection.execute(self.insert_from(f"(SELECT {arrays}) AS new"), *columns)

    async def _stage(self, connection: Connection, pieces: Iterator[bytes]) -> None:
        staged = f"staged_{self.name}"
        statement = self.insert_from(f"{staged} ORDER BY {', '.join(self.key)}")
        await bulk_insert.stage(connection, staged, self._types, pieces, statement)

    async def _copy(self, connection: Connection, pieces: Iterator[bytes]) -> bool:
        """False, with nothing written, if a row is a duplicate."""
        try:
            async with connection.transaction():
                await bulk_insert.copy(connection, self.name, self._types, pieces)
        except asyncpg.UniqueViolationError:
            return False
        return True

    async def upsert_columns(self, connection: Connection, columns: Columns, rows: Places) -> None:
        """Like `upsert`, for these rows of the columns. The role must be one that may stage."""
        if len(rows):
            await self._stage(connection, bulk_insert.pieces_of_columns(self._types, columns, rows))

    async def append_columns(self, connection: Connection, columns: Columns, rows: Places) -> None:
        """Like `append`, for these rows of the columns, which have distinct keys."""
        pieces = bulk_insert.pieces_of_columns(self._types, columns, rows)
        if len(rows) and not await self._copy(connection, pieces):
            await self.upsert_columns(connection, columns, rows)

    async def append(self, connection: Connection, rows: Sequence[Row]) -> None:
        """For rows that are nearly always new: COPY, and the slower safe path if one is a duplicate."""
        await self.stream(connection, lambda: rows)

    async def stream(self, connection: Connection, make_rows: Callable[[], Iterable[Row]]) -> None:
        """Like `append`, for more rows than should be held at once. They may be made twice."""
        is_bulk, rows = self._peek(make_rows())
        if is_bulk:
            if await self._copy(connection, bulk_insert.pieces_of(self._types, rows)):
                return
            rows = iter(make_rows())
        key_of = itemgetter(*(self.names.index(name) for name in self.key))
        while part := list(islice(rows, MOST_MERGED_ROWS)):
            distinct: dict[object, Row] = {}
            for row in part:
                key = key_of(row)
                if key not in distinct or self.replaces(distinct[key], row):
                    distinct[key] = row
            await self.upsert(connection, distinct.values())


def replacing(table: Table, condition: str = "true") -> Table:
    """The same table, where a new row takes an old one's place whole if the condition holds."""
    values = ", ".join(f"{name} = excluded.{name}" for name in table.names if name not in table.key)
    return replace(table, on_conflict=f"DO UPDATE SET {values} WHERE {condition}")
