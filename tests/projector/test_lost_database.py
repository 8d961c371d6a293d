import asyncio
from itertools import count

import asyncpg
import pytest

from baliza.projector import binary_copy, bulk_insert
from baliza.projector import rebuild as rebuilding
from baliza_codec.errors import UserError
from baliza_runtime.db.connections import DATABASE_FAULTS, connect, open_pool
from baliza_runtime.system.tasks import background
from tests.support.samples import position
from tests.support.waiting import until


async def lose_while_the_socket_is_full(site, connection):
    """The server waits at the first row for another transaction, and so reads no more."""
    pid, transport = connection.get_server_pid(), connection._transport
    pieces = (binary_copy.binary(["text"], [(f"{n:01000}",)]) for n in count())
    await site.db.execute("CREATE TABLE blocked (name text PRIMARY KEY)")
    async with site.db.transaction():
        await site.db.execute("INSERT INTO blocked VALUES (repeat('0', 1000))")
        work = bulk_insert.copy(connection, "blocked", {"name": "text"}, pieces)
        async with background("copy", work) as copying:
            await until(lambda: transport.get_write_buffer_size() > transport.get_write_buffer_limits()[1])
            await site.db.execute("SELECT pg_terminate_backend($1)", pid)
            await until(copying.done)
            assert isinstance(copying.exception(), DATABASE_FAULTS)


async def test_a_copy_that_waits_for_room_ends_with_its_connection(site):
    async with connect(site.settings, "test") as connection:
        await lose_while_the_socket_is_full(site, connection)


async def test_a_pool_goes_on_after_such_a_copy(site):
    async with open_pool(site.settings, "test", size=1) as pool:
        async with pool.acquire() as connection:
            await lose_while_the_socket_is_full(site, connection)
        assert await pool.fetchval("SELECT count(*) FROM blocked") == 1


@pytest.mark.parametrize("fault", ["lost", "cancelled"])
async def test_a_rebuild_that_is_cut_off_in_a_copy_says_so_and_can_be_run_again(site, monkeypatch, fault):
    await site.start("projector")
    await site.publish(*(position(n) for n in range(400)))
    await site.projected()
    tables, copy = await site.tables(), bulk_insert.copy

    async def cut_off(connection, table, types, pieces):
        def cancelling():
            yield from pieces
            task.cancel()

        if fault == "lost":
            await site.db.execute("SELECT pg_terminate_backend($1, 60000)", connection.get_server_pid())
        await copy(connection, table, types, pieces if fault == "lost" else cancelling())

    with monkeypatch.context() as patch:
        patch.setattr(bulk_insert, "copy", cut_off)
        task = asyncio.create_task(rebuilding.rebuild(site.log))
        await asyncio.wait([task])
    if fault == "lost":
        with pytest.raises(UserError, match="the connection to the database was lost"):
            task.result()
    else:
        # The cancel that asyncpg sends for the COPY can hit the rollback.
        assert task.cancelled() or isinstance(task.exception(), asyncpg.QueryCanceledError)
    assert await site.tables() == tables

    async def is_unlocked():
        query = "SELECT pg_try_advisory_xact_lock(hashtext('rebuilding_' || $1))"
        return await site.db.fetchval(query, site.settings.domain)

    await until(is_unlocked)
    assert (await rebuilding.rebuild(site.log)).events == 400
    assert await site.tables() == tables
