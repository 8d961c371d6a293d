"""Sends many rows, so that the database works on the first while the later ones are being made."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import asyncpg

from baliza.projector import binary_copy
from baliza.projector.columns import Columns, Places
from baliza_runtime.db.connections import Connection
from baliza_runtime.system.tasks import first_of

PIECE_ROWS = 2_000
# So many are sorted within PostgreSQL's default `work_mem`.
STAGED_PIECES = 5
_SORTED_AS_IN_PYTHON = {"text": 'text COLLATE "C"'}


def pieces_of(types: Mapping[str, str], rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    kinds, rest = list(types.values()), iter(rows)
    while piece := list(islice(rest, PIECE_ROWS)):
        yield binary_copy.binary(kinds, piece)


def pieces_of_columns(types: Mapping[str, str], columns: Columns, rows: Places) -> Iterator[bytes]:
    for start in range(0, len(rows), PIECE_ROWS):
        part = rows[start : start + PIECE_ROWS]
        yield binary_copy.binary_of_arrays(list(types.values()), [columns.at(name, part) for name in types])


async def _unless_lost(connection: Connection, copying: Coroutine[Any, Any, object]) -> None:
    """asyncpg waits for room in the socket with no time-out, and goes on waiting once that has closed."""
    lost = asyncio.Event()

    def hear(_: object) -> None:
        lost.set()

    async def watch() -> None:
        connection.add_termination_listener(hear)
        await lost.wait()
        raise ConnectionError("the connection to the database was lost")

    try:
        await first_of(watch(), copying)
    finally:
        # A pool takes a lost connection back at once.
        with suppress(asyncpg.InterfaceError):
            connection.remove_termination_listener(hear)


async def copy(connection: Connection, table: str, types: Mapping[str, str], pieces: Iterable[bytes]) -> None:
    failure = None

    async def source() -> AsyncIterator[bytes]:
        nonlocal failure
        yield binary_copy.HEADER
        try:
            for piece in pieces:
                yield piece
                await asyncio.sleep(0)
        except Exception as error:
            # Raised from here, it would make asyncpg send a cancel, which can hit the next statement.
            failure = error
        yield binary_copy.TRAILER

    copying = connection.copy_to_table(table, source=source(), columns=list(types), format="binary")
    await _unless_lost(connection, copying)
    if failure:
        raise failure


async def may_stage(connection: Connection) -> bool:
    return bool(await connection.fetchval("SELECT has_database_privilege(current_database(), 'TEMPORARY')"))


async def stage(
    connection: Connection, table: str, types: Mapping[str, str], pieces: Iterator[bytes], statement: str
) -> None:
    """Copies the rows into a temporary table of this name, a part at a time, and runs the statement on each.

    That costs half as much as passing them in arrays. It must run in a transaction.
    """
    columns = (f"{name} {_SORTED_AS_IN_PYTHON.get(kind, kind)}" for name, kind in types.items())
    await connection.execute(
        f"""CREATE TEMPORARY TABLE IF NOT EXISTS {table} ({", ".join(columns)}) ON COMMIT DELETE ROWS;
            DELETE FROM {table}"""
    )
    part = list(islice(pieces, STAGED_PIECES))
    while part:
        await copy(connection, table, types, part)
        running = asyncio.ensure_future(connection.execute(statement))
        try:
            # The statement leaves at the end of the loop's next turn.
            await asyncio.sleep(0)
            await asyncio.sleep(0)
            part = list(islice(pieces, STAGED_PIECES))
        finally:
            await running
        if part:
            await connection.execute(f"TRUNCATE {table}")
