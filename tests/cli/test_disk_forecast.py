from datetime import UTC, datetime, timedelta

import pytest

from baliza.doctor import disk_forecast, telemetry_growth
from baliza.doctor.all_checks import AllChecks
from baliza.doctor.disk_forecast import Need, judge
from baliza.doctor.telemetry_growth import Rate, Storage
from baliza_runtime.log.connection import Log
from baliza_runtime.log.streams import subject
from baliza_runtime.settings import Settings
from baliza_runtime.system.disks import Disk
from bench.log_size import is_compressed
from tests.runtime.test_log_compression import MESSAGE, TELEMETRY, fill_a_file
from tests.support.samples import position
from tests.support.site import Site
from tests.support.waiting import until

GB = 10**9


def disk(number, free_gb):
    return Disk(id=number, free_bytes=free_gb * GB, total_bytes=2000 * GB, floor_bytes=GB)


def needs(log_disk, database_disk, kept_days=None):
    return [
        Need("log", Storage(10 * GB, GB), kept_days, log_disk),
        Need("database", Storage(200 * GB, 2 * GB), kept_days, database_disk),
    ]


def test_the_log_and_the_database_add_up_only_on_one_disk():
    assert [each.verdict for each in judge(needs(disk(1, 901), disk(2, 901)))] == ["ok", "ok"]
    (finding,) = judge(needs(disk(1, 901), disk(1, 901)))
    assert (finding.verdict, finding.seen) == (
        "warning",
        "the log needs 365.0 GB more and the database needs 730.0 GB more, "
        "of 900.0 GB free above the floor, which runs out on day 301",
    )
    assert [each.verdict for each in judge(needs(None, disk(1, 2)))] == ["unknown", "warning"]


def test_retention_ends_the_growth():
    assert [each.within(365) for each in needs(None, None, 90)] == [80 * GB, 0]
    assert [each.within(365) for each in needs(None, None, 3650)] == [365 * GB, 730 * GB]


async def test_the_rate_is_that_of_recent_messages_without_imports(site):
    assert await telemetry_growth.recent_rate(site.log, datetime.now(UTC)) is None
    for start in range(0, 100, 10):
        await site.publish(*map(position, range(start, start + 10)))
    plain_bytes = (await site.log.extent("telemetry")).size_bytes
    await site.log.store(subject(site.settings.domain, "telemetry", "position", 0), MESSAGE, imported=True)
    now = datetime.now(UTC)
    rate = await telemetry_growth.recent_rate(site.log, now + timedelta(days=2))
    assert (rate.events, rate.plain_bytes) == pytest.approx((50, plain_bytes / 2), rel=0.01)
    assert await telemetry_growth.recent_rate(site.log, now + timedelta(days=8)) is None


@pytest.mark.slow
async def test_the_logs_files_give_what_compression_leaves(own_nats, tmp_path):
    async with Log.open(Settings(nats_url=own_nats.url), "test") as log:
        full, last = await fill_a_file(log, tmp_path)
        await until(lambda: is_compressed(full))
        share = telemetry_growth.share_on_disk(tmp_path / "own-nats/nats", TELEMETRY)
        assert share == pytest.approx(full.stat().st_size / ((last - 1) * len(MESSAGE)), rel=0.001)
        assert telemetry_growth.share_on_disk(tmp_path / "absent", TELEMETRY) is None
        rate = await telemetry_growth.recent_rate(log, datetime.now(UTC) + timedelta(days=1))
        assert rate.events == pytest.approx(last * 3000, rel=0.01)


async def test_the_tables_give_the_bytes_of_a_row(each_site, monkeypatch):
    db, rate = each_site.db, Rate(timedelta(days=1), 1000, 0)
    assert await telemetry_growth.in_tables(db, rate) == (0, 170_000)
    monkeypatch.setattr(telemetry_growth, "LEAST_ROWS", 1)
    await db.execute(
        """INSERT INTO positions (device, time, received, log_sequence, fix, history, future, rollover)
           SELECT 'tracker:1', 'epoch'::timestamptz + n * interval '1 s', now(), 0, true, false, false, false
           FROM generate_series(1, 10000) AS n; ANALYZE positions"""
    )
    size = await db.fetchval("SELECT pg_total_relation_size(tableoid) FROM positions LIMIT 1")
    assert await telemetry_growth.in_tables(db, rate) == pytest.approx((size, size / 10), rel=0.05)


@pytest.mark.slow
async def test_doctor_gives_the_year_for_the_disks_that_it_can_see(
    nats_url, embedded_url, tmp_path, monkeypatch
):
    monkeypatch.setattr(telemetry_growth, "SHORTEST", timedelta(0))
    async with Site(nats_url, embedded_url, log_folder=str(tmp_path)) as site:
        await site.publish(position())
        findings = await AllChecks(site.settings, None, (), (), 0).findings()
    rate, log, database = (each.seen for each in findings if each.check == disk_forecast.CHECK)
    assert "events a day" in rate
    assert (log[:13], "free above the floor" in log) == ("the log needs", True)
    assert (database[:18], "can't be seen" in database) == ("the database needs", True)
