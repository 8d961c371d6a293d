"""A derived table, and the two ways to write to it."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeAlias

import asyncpg

from baliza.projector import encoding
from baliza_runtime.database import Connection

Row: TypeAlias = tuple[Any, ...]

# Below this, COPY's extra round trips cost more than it saves.
BULK_ROWS = 200
PIECE_ROWS = 2_000
MOST_MERGED_ROWS = 20_000
_MAY_STAGE = "SELECT has_database_privilege(current_database(), 'TEMPORARY')"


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

    def _is_bulk(self, rows: Sequence[Row]) -> bool:
        return len(rows) >= BULK_ROWS and all(kind in encoding.TYPES for kind in self._types.values())

    async def upsert(self, connection: Connection, rows: Sequence[Row]) -> None:
        """For rows with distinct keys. Rows given in the order of their keys are locked in that order."""
        if self._is_bulk(rows) and await connection.fetchval(_MAY_STAGE):
            staged = f"staged_{self.name}"
            # This collation sorts as Python does.
            columns = ", ".join(
                f'{name} text COLLATE "C"' if kind == "text" else f"{name} {kind}"
                for name, kind in self._types.items()
            )
            await connection.execute(
                f"""CREATE TEMPORARY TABLE IF NOT EXISTS {staged} ({columns}) ON COMMIT DELETE ROWS;
                    DELETE FROM {staged}"""
            )
            await self._copy(connection, staged, rows)
            await connection.execute(self.insert_from(f"{staged} ORDER BY {', '.join(self.key)}"))
        elif rows:
            types = enumerate(self._types.items(), 1)
            arrays = ", ".join(f"unnest(${number}::{kind}[]) AS {name}" for number, (name, kind) in types)
            await connection.execute(self.insert_from(f"(SELECT {arrays}) AS new"), *zip(*rows, strict=True))

    async def append(self, connection: Connection, rows: Sequence[Row]) -> None:
        """For rows that are nearly always new: COPY, and the slower safe path if one is a duplicate."""
        await self.stream(connection, lambda: rows)

    async def stream(self, connection: Connection, make_rows: Callable[[], Iterable[Row]]) -> None:
        """Like `append`, but the database stores the first rows while the later ones are being made."""
        rest = iter(make_rows())
        rows = chain(first := list(islice(rest, BULK_ROWS)), rest)
        if self._is_bulk(first):
            try:
                async with connection.transaction():
                    await self._copy(connection, self.name, rows)
                return
            except asyncpg.UniqueViolationError:
                rows = chain(make_rows())
        key_of = itemgetter(*(self.names.index(name) for name in self.key))
        while part := list(islice(rows, MOST_MERGED_ROWS)):
            distinct: dict[object, Row] = {}
            for row in part:
                key = key_of(row)
                if key not in distinct or self.replaces(distinct[key], row):
                    distinct[key] = row
            await self.upsert(connection, list(distinct.values()))

    async def _copy(self, connection: Connection, name: str, rows: Iterable[Row]) -> None:
        kinds, rest, failure = list(self._types.values()), iter(rows), None

        async def pieces() -> AsyncIterator[bytes]:
            nonlocal failure
            yield encoding.HEADER
            try:
                while piece := list(islice(rest, PIECE_ROWS)):
                    yield encoding.binary(kinds, piece)
                    await asyncio.sleep(0)
            except Exception as error:
                # Raised from here, it would make asyncpg send a cancel, which can hit the next statement.
                failure = error
            yield encoding.TRAILER

        await connection.copy_to_table(name, source=pieces(), columns=self.names, format="binary")
        if failure:
            raise failure


def replacing(table: Table, condition: str = "true") -> Table:
    """The same table, where a new row takes an old one's place whole if the condition holds."""
    values = ", ".join(f"{name} = excluded.{name}" for name in table.names if name not in table.key)
    return replace(table, on_conflict=f"DO UPDATE SET {values} WHERE {condition}")
