import asyncio
from unittest.mock import patch

import asyncpg
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baliza.projector import bulk_insert, writer
from baliza.projector.batch import Batch
from baliza.projector.checkpoints import Checkpoint
from baliza.projector.projections import PROJECTIONS
from baliza.projector.writer import prepare
from baliza_codec.events import Connection, Position
from baliza_runtime.log.messages import Message, payloads
from baliza_runtime.system.tasks import background
from tests.support.samples import at, position, reading

TABLES = ("positions", "sensor_readings", "sensors", "devices", "connections")

devices = st.sampled_from(["tracker:2", "tracker:10", "osmand:ñ😀"])
seconds = st.sampled_from([0, 1, 1.5, 601, 602.5, -2e9])
received = st.sampled_from([at(1), at(2), at(2.25)])
numbers = st.none() | st.sampled_from([0.0, -0.0, 1.5, 42.000001])
positions = st.builds(
    position,
    seconds,
    devices,
    received=received,
    **dict.fromkeys(("fix", "history", "future", "rollover"), st.booleans()),
    **dict.fromkeys(("lat", "lon", "speed_kmh", "course_deg", "hdop", "accuracy_m", "altitude_m"), numbers),
)
values = st.sampled_from([True, False, 0.0, 1.0, -7.5])
readings = st.builds(
    reading, seconds, st.sampled_from(["", "door", "oil"]), values, devices, received=received
)
connections = st.builds(
    Connection,
    device=devices,
    time=received,
    received=received,
    **{"imei": st.just("1")} | dict.fromkeys(("mode", "version", "reason"), st.just(1)),
)
batches = st.lists(
    st.one_of(st.lists(kind, min_size=1, max_size=8) for kind in (positions, readings, connections)),
    min_size=1,
    max_size=4,
)


def messages_of(batch, first):
    return [
        Message("telemetry", sequence, events[0].kind(), next(payloads(events)))
        for sequence, events in enumerate(batch, first)
    ]


async def apply(connection, batch):
    for projection in PROJECTIONS:
        await projection.apply(connection, batch)


async def tables_after(site, log, in_columns):
    transaction = site.db.transaction()
    await transaction.start()
    try:
        for number, each in enumerate(log):
            batch = Batch(messages_of(each, 10 * number))
            if in_columns:
                await batch.read_columns()
            await apply(site.db, batch)
        return [await site.sql(f"SELECT t::text FROM {table} AS t ORDER BY 1") for table in TABLES]
    finally:
        await transaction.rollback()


@pytest.mark.slow
async def test_columns_give_the_same_tables_as_rows(each_site):
    loop = asyncio.get_running_loop()

    def tables(log, in_columns):
        return asyncio.run_coroutine_threadsafe(tables_after(each_site, log, in_columns), loop).result()

    @settings(max_examples=150)
    @given(st.lists(batches, min_size=1, max_size=3))
    def check(log):
        assert tables(log, in_columns=True) == tables(log, in_columns=False)

    await asyncio.to_thread(check)


async def test_late_repeated_and_future_positions_fail_no_copy(site, monkeypatch):
    copied, copy = [], bulk_insert.copy

    async def counted(connection, table, types, pieces):
        try:
            await copy(connection, table, types, pieces)
        except asyncpg.UniqueViolationError:
            copied.append("failed")
            raise
        if table == "positions":
            copied.append(await connection.fetchval("SELECT count(*) FROM positions"))

    monkeypatch.setattr(bulk_insert, "copy", counted)
    device = "tracker:only_here"
    first = [position(n, device) for n in range(1, 401)] + [position(10**6, device, received=at(1))]
    second = [position(n, device) for n in (0, 7, *range(401, 801), 800)] + first[-1:]
    for number, events in enumerate((first, second)):
        async with site.db.transaction():
            await apply(site.db, await prepare(messages_of([events], number), may_stage=True))
    assert copied == [400, 801]
    assert await site.sql("SELECT count(*) FROM positions") == [(802,)]


async def test_one_bad_event_among_many_small_messages_is_found_in_few_tries(site, monkeypatch):
    tries, faults, apply_batch = [], [], writer._apply

    async def counted(connection, batch):
        tries.append(None)
        await apply_batch(connection, batch)

    async def set_aside(found):
        faults.extend(found)

    monkeypatch.setattr(writer, "_apply", counted)
    events = [[position(n, "tracker:\0" if n == 9 else f"tracker:{n % 50}")] for n in range(5000)]
    batch = await prepare(messages_of(events, 0), may_stage=True)
    old, new = Checkpoint("telemetry", None, 0), Checkpoint("telemetry", "log", 4999)
    assert await writer.commit(site.db, [old], new, batch, set_aside) == 5000
    assert [fault.sequence for fault in faults] == [9]
    assert await site.sql("SELECT count(*) FROM positions") == [(4999,)]
    assert len(tries) < 30


async def test_unreadable_events_give_the_loop_its_turns_and_are_decoded_once():
    turns = []

    async def count_turns():
        while True:
            turns.append(None)
            await asyncio.sleep(0)

    data = b"[%s]" % b",".join([b"{}"] * 1000)
    batch = Batch([Message("telemetry", n, "position", data) for n in range(5)])
    async with background("count", count_turns()):
        await batch.read_columns()
        assert len(turns) == 5
    with patch.object(Message, "open", side_effect=AssertionError):
        assert (batch.events(Position), len(batch.tally().faults)) == ([], 5000)
