"""The whole fleet's reports, read from the database in stretches and worked out by the worker."""

import asyncio
import csv
import os
import signal
from datetime import UTC, datetime
from functools import partial
from zoneinfo import ZoneInfo

import pytest

from baliza.api.paging import TimeRange
from baliza.api.tracks.columns import pipeline, reading, report_worker
from baliza.api.tracks.columns.report_worker import ReportWorker
from baliza.api.tracks.summaries import days, legs
from baliza.api.tracks.trip_detection import Stop, Trip
from baliza_codec.registry import VehicleEntry
from baliza_runtime.folds.registry import change
from tests.api.answers import serve
from tests.api.test_report_columns import alike, wandering
from tests.api.test_report_periods import ListedTrack
from tests.support.samples import at, position

ZONE = "Asia/Kolkata"
SWAP = datetime(2024, 5, 7, 5, tzinfo=UTC)
PERIODS = [TimeRange(), TimeRange(datetime(2024, 5, 6, 22, tzinfo=UTC), datetime(2024, 5, 7, 8, tzinfo=UTC))]


def as_position(fix):
    fields = {name: getattr(fix, name) for name in ("lat", "lon", "speed_kmh", "accuracy_m")}
    return position((fix.time - at(0)).total_seconds(), fix.device, **fields)


async def agree(api, aboard):
    for period in PERIODS:
        query = {"from": period.start.isoformat(), "to": period.end.isoformat()}
        daily = partial(days, period=period, zone=ZoneInfo(ZONE))
        for name, plain in [
            ("distance", daily),
            ("trips", partial(legs, Trip, period=period)),
            ("stops", partial(legs, Stop, period=period)),
        ]:
            due = []
            for key, fixes in aboard.items():
                track = ListedTrack(sorted(fixes, key=lambda fix: (fix.time, fix.device)), 2000)
                due += [{**each, "id": key} async for page in plain(track) for each in alike(page)]
            found = await api.items(f"/{name}", timezone=ZONE, **query)
            assert len(found) > 1
            assert found == due
            assert await api.items(f"/{name}", timezone=ZONE, limit=len(found) // 2, **query) == found


@pytest.mark.slow
@pytest.mark.parametrize("worker_seconds", [0, 60])
async def test_the_fleets_figures_follow_late_fixes_and_a_corrected_assignment(
    each_site, monkeypatch, worker_seconds
):
    monkeypatch.setattr(report_worker, "_give_way", lambda pid: None)
    monkeypatch.setattr(reading, "USUAL_FIXES", 700)
    monkeypatch.setattr(reading, "MOST_FIXES", 900)
    monkeypatch.setattr(pipeline, "FIXES_WITHOUT_WORKER", 100)
    monkeypatch.setattr(report_worker, "WAIT_SECONDS", worker_seconds)
    one, two, three = (wandering(n, "2024-05-06", devices=[f"tracker:{n}"], stretches=20) for n in (1, 2, 3))
    vehicles = [change(VehicleEntry, key, VehicleEntry(), "test") for key in ("b7", "b8", "b9")]
    api = await serve(each_site, *vehicles, *map(as_position, one[::2] + two + three))
    for vehicle, device in [("b7", 1), ("b8", 2), ("b8", 3)]:
        await api.call("PUT", f"/vehicles/{vehicle}/devices/tracker:{device}")
    await agree(api, {"b7": one[::2], "b8": two + three})

    await each_site.publish(*map(as_position, one[1::2]))
    await each_site.projected()
    await api.call("PUT", "/vehicles/b9/devices/tracker:3", since=SWAP.isoformat())
    before, after = [fix for fix in three if fix.time < SWAP], [fix for fix in three if fix.time >= SWAP]
    await agree(api, {"b7": one, "b8": two + before, "b9": after})


async def test_the_fleets_trips_as_csv_begin_with_whose_they_are(site):
    fixes = [position(10 * n, f"tracker:{k}", lat=42 + k * n / 1000) for k in (1, 2) for n in range(11)]
    api = await serve(site, *fixes)
    answer = await api.get("/trips.csv", params={"by": "device"})
    rows = list(csv.reader(answer.text.splitlines()))
    assert rows[0][-1] == "end_lon"
    assert [(row[0], row[4]) for row in rows] == [
        ("id", "distance_km"),
        ("tracker:1", "1.112"),
        ("tracker:2", "2.224"),
    ]


@pytest.fixture
async def worker(monkeypatch):
    # At its own priority it would wait for the other tests.
    monkeypatch.setattr(report_worker, "_give_way", lambda pid: None)
    monkeypatch.setattr(report_worker, "RETRY_SECONDS", 0)
    worker = ReportWorker()
    yield worker
    await worker.aclose()


async def test_a_worker_that_dies_leaves_no_call_waiting_and_is_replaced(worker):
    first = await worker.submit(os.getpid)
    assert first != os.getpid()
    lost = [worker.submit(partial(os._exit, 1)), worker.submit(os.getpid)]
    await asyncio.wait(lost)
    assert all(each.cancelled() for each in lost)
    second = await worker.submit(os.getpid)
    assert second != first
    await worker.aclose()
    with pytest.raises(ProcessLookupError):
        os.kill(second, 0)


async def test_a_worker_that_is_behind_is_given_no_more(worker):
    given_up, awaited = worker.submit(partial(abs, -1)), worker.submit(partial(abs, -2))
    given_up.cancel()
    assert worker.submit(partial(abs, -3)).cancelled()
    assert await awaited == 2
    assert await worker.submit(partial(abs, -4)) == 4


async def test_a_worker_that_is_late_twice_is_left_alone(worker, monkeypatch):
    monkeypatch.setattr(report_worker, "WAIT_SECONDS", 0)
    monkeypatch.setattr(report_worker, "RETRY_SECONDS", 3600)
    pid = await worker.submit(os.getpid)
    for _ in range(2):
        os.kill(pid, signal.SIGSTOP)
        late, behind_it = worker.submit(os.getpid), worker.submit(os.getpid)
        await worker.wait([late])
        assert late.cancelled()
        os.kill(pid, signal.SIGCONT)
        assert await behind_it == pid
    assert worker.submit(os.getpid).cancelled()
