import csv
from importlib.resources import files
from xml.etree import ElementTree

import httpx
import pytest

from baliza.api import downloads, track_csv
from baliza.api.tracks import reading
from baliza_codec.registry import DeviceEntry, VehicleEntry
from baliza_runtime.folds.registry import change
from tests.api.answers import column, detail, serve, stamp
from tests.support.samples import position

VEHICLES = [change(VehicleEntry, key, VehicleEntry(), "test") for key in ("b7", "b8")]
OLD, NEW = "/vehicles/b7/devices/tracker:1", "/vehicles/b7/devices/tracker:2"


def drive(seconds, device="tracker:1", **fields):
    """Northwards at 0.001 degrees, or 111.195 m, in ten seconds."""
    return [position(second, device, lat=42 + second % 10_000 / 10_000, **fields) for second in seconds]


async def test_a_replaced_tracker_keeps_the_track_whole_and_a_rebuild_agrees(each_site):
    site = each_site
    api = await serve(site, *VEHICLES, *drive([0, 10, 30]), *drive([5, 40, 50], "tracker:2"))
    for method, path in [("PUT", OLD), ("PUT", NEW), ("DELETE", OLD)]:
        await api.call(method, path)
    await site.publish(*drive([20], history=True))
    await site.projected()
    assert await column(api, "/vehicles/b7/positions", "time") == [stamp(n) for n in range(0, 60, 10)]
    assert await column(api, "/vehicles/b7/positions", "time", every=25) == [stamp(0), stamp(30), stamp(50)]
    assert await column(api, "/vehicles/b7/trips", "distance_km") == [0.556]

    await api.call("PUT", "/vehicles/b8/devices/tracker:1")
    assert (await api.items("/vehicles/b8/positions"), (await api.read("/vehicles/b8"))["position"]) == (
        [],
        None,
    )
    await api.call("PUT", "/vehicles/b8/devices/tracker:1", since=stamp(20))
    assert await column(api, "/vehicles/b8/positions", "time") == [stamp(20), stamp(30)]
    assert await column(api, "/vehicles/b7/assignments", "until") == [stamp(20), None]
    assert "future" in detail(await api.put(OLD, params={"since": "2999-01-01"}), 422)

    before = await site.sql("SELECT * FROM assignments ORDER BY 1, 2")
    status, _, errors = await site.command("rebuild")
    assert status == 0, errors
    assert await site.sql("SELECT * FROM assignments ORDER BY 1, 2") == before


async def test_a_late_removal_can_be_dated_and_the_vehicle_stays_where_it_was_left(site):
    api = await serve(site, *VEHICLES, *drive([0, 10, 20]))
    await api.call("PUT", OLD)
    await api.call("DELETE", OLD)
    await api.call("DELETE", OLD, until=stamp(15))
    await api.call("PUT", NEW)
    assert (await api.read("/vehicles/b7"))["position"]["time"] == stamp(10)


async def test_the_migration_takes_assignments_from_the_registry(site):
    api = await serve(site, *VEHICLES, change(DeviceEntry, "tracker:1", DeviceEntry(vehicle="b7"), "test"))
    migration = (files("baliza_runtime") / "migrations/005_assignments.sql").read_text()
    await site.db.execute(f"DROP TABLE assignments CASCADE; {migration}")
    assert await column(api, "/vehicles/b7/assignments", "device") == ["tracker:1"]


async def test_days_are_local_and_two_devices_count_once(site):
    # Midnight in Madrid is 36,000 s after noon UTC.
    seconds = range(35_900, 36_210, 10)
    api = await serve(site, *VEHICLES, *drive(seconds), *drive(seconds, "tracker:2", lon=-8.002))
    for path in (OLD, NEW):
        await api.call("PUT", path)
    assert await column(api, "/vehicles/b7/positions", "device") == ["tracker:1", "tracker:2"] * 31
    assert await column(api, "/vehicles/b7/distance", "distance_km") == [3.336]
    madrid = {"timezone": "Europe/Madrid"}
    assert await column(api, "/distance", "distance_km", **madrid) == [1.001, 2.335]
    assert (
        await column(api, "/distance", "id", by="device", **madrid) == ["tracker:1"] * 2 + ["tracker:2"] * 2
    )
    file = await api.get("/distance.csv", params=madrid | {"from": "2024-05-06", "to": "2024-05-06"})
    assert file.text == "id,date,distance_km\r\nb7,2024-05-06,1.001\r\n"
    for zone in ("Mars/Olympus", "Europe", "../x", ""):
        assert detail(await api.get("/distance", params={"timezone": zone}), 422).startswith("timezone: ")
    detail(await api.get("/vehicles/b9/trips.csv"), 404)


async def test_exports_hold_every_page(site, monkeypatch):
    monkeypatch.setattr(reading, "PAGE_ROWS", 2)
    monkeypatch.setattr(track_csv, "PAGE_ROWS", 2)
    api = await serve(site, *VEHICLES, *drive([0, 10, 20, 30]), position(40, fix=False, lat=None, lon=None))
    path = "/devices/tracker:1/positions"
    rows = list(csv.DictReader((await api.get(f"{path}.csv")).text.splitlines()))
    assert [row["lon"] for row in rows] == ["-8.0"] * 4 + [""]
    points = ElementTree.fromstring((await api.get(f"{path}.gpx")).content).findall(".//{*}trkpt")
    assert [(float(each.get("lat")), each[0].text) for each in points][3:] == [(42.003, stamp(30))]
    features = (await api.read(f"{path}.geojson"))["features"]
    assert [each["geometry"]["coordinates"] for each in features][3:] == [[-8.0, 42.003]]
    assert (await api.read("/vehicles/b7/positions.geojson"))["features"] == []
    trips = (await api.get("/devices/tracker:1/trips.csv")).text.splitlines()
    assert trips[1:] == [f"{stamp(0)},{stamp(30)},30.0,0.334,50.0,42.0,-8.0,42.003,-8.0"]

    whole = track_csv._page

    async def only_the_first(track, period, after, *rest):
        if after != reading.BEGINNING:
            raise ConnectionResetError
        return await whole(track, period, after, *rest)

    monkeypatch.setattr(track_csv, "_page", only_the_first)
    received = bytearray()

    async def download():
        async with api.stream("GET", f"{path}.csv") as response:
            async for piece in response.aiter_bytes():
                received.extend(piece)

    for _ in range(downloads.MOST_AT_ONCE + 1):
        received.clear()
        with pytest.raises(httpx.RemoteProtocolError):
            await download()
        assert received.endswith(b"\r\nERROR: this export failed and is incomplete\r\n")


async def test_an_export_beyond_the_limit_is_refused(site, monkeypatch):
    monkeypatch.setattr(downloads, "MOST_AT_ONCE", 0)
    monkeypatch.setattr(downloads, "WAIT_SECONDS", 0)
    api = await serve(site, position())
    assert "the limit" in detail(await api.get("/devices/tracker:1/positions.gpx"), 503)
