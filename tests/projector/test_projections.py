from datetime import UTC, datetime, timedelta

import pytest

from baliza.projector.retention import prune
from baliza_codec.events import Connection, FrameRejected
from tests.support.samples import at, position, reading, text
from tests.support.site import Site
from tests.support.waiting import until


@pytest.mark.parametrize("count", [3, 500], ids=["insert", "copy"])
async def test_a_repeat_adds_no_row_and_loses_none_of_its_neighbours(each_site, count):
    await each_site.start("projector")
    await each_site.publish(*(position(n) for n in range(count)))
    await each_site.projected()
    again = [position(n, lat=1.0) for n in range(count - 1, 2 * count)]
    await each_site.publish(*again, *again)
    await each_site.projected()
    rows = await each_site.sql("SELECT lat, count(*) FROM positions GROUP BY lat ORDER BY lat")
    assert rows == [(1.0, count), (42.0, count)]


@pytest.mark.parametrize("together", [True, False])
async def test_a_fix_replaces_a_position_without_one(site, together):
    await site.start("projector")
    events = [
        position(fix=False, lat=1.0),
        position(lat=2.0),
        position(fix=False, lat=3.0),
        position(lat=4.0),
    ]
    for batch in [events] if together else [[event] for event in events]:
        await site.publish(*batch)
        await site.projected()
    assert await site.sql("SELECT lat, fix FROM positions") == [(2.0, True)]
    assert await site.sql("SELECT lat FROM devices") == [(2.0,)]


@pytest.mark.parametrize("together", [True, False])
async def test_latest_goes_by_time_and_only_a_trusted_fix_counts(site, together):
    await site.start("projector")
    events = [
        position(5, fix=False),
        position(10, lat=10.0),
        position(2, lat=2.0, received=at(50)),
        position(20, lat=20.0, fix=False),
        position(30, lat=None, lon=None),
        position(4000, lat=40.0, future=True, received=at(41)),
    ]
    for batch in [events] if together else [[event] for event in events]:
        await site.publish(*batch)
        await site.projected()
    assert await site.sql("SELECT time, lat, first_seen, last_seen FROM devices") == [
        (at(10), 10.0, at(6), at(50))
    ]
    assert await site.sql("SELECT count(*) FROM positions") == [(6,)]


async def test_each_kind_of_report_gets_its_row_once(each_site):
    await each_site.start("projector")
    when = {"time": at(0), "received": at(1)}
    events = [
        reading(0, "ignition", True),
        reading(9, "probe1", -15.34),
        reading(3, "probe1", 2.5),
        reading(9000, "probe1", 99.0, received=at(10)),
        text(0, "en ruta", type="TF"),
        Connection(device="tracker:2", imei="490154203237518", mode=5, version=1, reason=16, **when),
        FrameRejected(protocol="tracker", code="checksum", reason="bad", frame="00ff", offset=1, **when),
    ]
    for _ in range(2):
        await each_site.publish(*events)
        await each_site.projected()
    sql = each_site.sql
    assert await sql("SELECT count(*) FROM sensor_readings") == [(4,)]
    assert await sql("SELECT sensor, value, digital FROM sensors ORDER BY 1") == [
        ("ignition", 1.0, True),
        ("probe1", -15.34, False),
    ]
    assert await sql("SELECT type, text FROM texts") == [("TF", "en ruta")]
    assert await sql("SELECT imei, mode, version, reason FROM connections") == [("490154203237518", 5, 1, 16)]
    assert await sql("SELECT code, frame, frame_offset FROM rejected_frames") == [("checksum", "00ff", 1)]
    assert await sql("SELECT device, lat FROM devices ORDER BY 1") == [
        ("tracker:1", None),
        ("tracker:2", None),
    ]


@pytest.mark.parametrize("odd", ["null", "", " a,b ", "{],[}", "ñ€\u2028", 'q"', "\\.", "]\n["])
async def test_text_is_stored_unchanged_in_bulk_too(site, odd):
    await site.start("projector")
    for _ in ("COPY", "the path for duplicates"):
        await site.db.execute("DELETE FROM texts WHERE time > $1", at(0))
        await site.publish(*(text(n, odd) for n in range(250)))
        await site.projected()
        assert await site.sql("SELECT text, type, count(*) FROM texts GROUP BY 1, 2") == [(odd, None, 250)]


async def test_nul_in_text_is_stored_as_a_replacement_character(site):
    await site.start("projector")
    await site.publish(text(0, "a\0b'; DROP TABLE texts; --"))
    await site.projected()
    assert await site.sql("SELECT text FROM texts") == [("a\ufffdb'; DROP TABLE texts; --",)]
    assert (await site.events("text_received"))[0]["text"].startswith("a\0b")


async def test_positions_are_a_hypertable_with_chunks_on_timescale(nats_url, timescale_url):
    async with Site(nats_url, timescale_url) as site:
        await site.start("projector")
        await site.publish(position(0), position(30 * 86400), reading(0, "S1", True))
        await site.projected()
        chunks = """SELECT hypertable_name, count(*) FROM timescaledb_information.chunks
                    WHERE hypertable_schema = current_schema() GROUP BY 1 ORDER BY 1"""
        assert await site.sql(chunks) == [("positions", 2), ("sensor_readings", 1)]


async def test_retention_is_off_until_it_is_set_and_spares_the_latest_state(each_site):
    recent = position(device="tracker:2")
    recent.time = datetime.now(UTC) - timedelta(days=29)
    await each_site.start("projector")
    await each_site.publish(position(), recent, reading(0, "S1", True), text(0, "kept"))
    await each_site.projected()
    assert await each_site.sql("SELECT count(*) FROM positions") == [(2,)]

    await each_site.stop("projector")
    await each_site.start("projector", retention_days=30)

    async def pruned():
        return await each_site.sql("SELECT count(*) FROM sensor_readings") == [(0,)]

    await until(pruned)
    assert await each_site.sql("SELECT device FROM positions") == [("tracker:2",)]
    await prune(each_site.db, 28)
    tables = await each_site.tables()
    assert [len(tables[name]) for name in ("positions", "devices", "sensors", "texts")] == [0, 2, 1, 1]
