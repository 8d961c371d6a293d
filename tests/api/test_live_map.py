import asyncio
import json
from datetime import UTC, datetime, timedelta
from itertools import product
from types import SimpleNamespace

import pytest

from baliza.api import direct_route
from baliza.api.live_map import fleet, streets
from baliza.api.live_map.frames import MOST_BEHIND, Frames, Unit
from baliza_codec.events import Emergency
from tests.api.answers import detail
from tests.api.test_access import logged_in
from tests.dispatch.maps import at, fix, place, write
from tests.support.alerts import alert_where
from tests.support.waiting import until


@pytest.fixture
def each_time(monkeypatch):
    monkeypatch.setattr(fleet, "TICK_SECONDS", 0)
    monkeypatch.setattr(fleet, "LONGEST_TICK_SECONDS", 0)


async def report(site, *fixes):
    await site.publish(*fixes)
    await site.projected()


async def test_each_unit_has_its_state_and_its_freshest_fix(each_site, each_time):
    site, now = each_site, datetime.now(UTC).replace(microsecond=0)
    await site.start("api", "projector", "alerting")
    for number, key in enumerate(("free", "run", "emergency", "unavailable", "stale", "unheard")):
        await site.api.call("PUT", f"/vehicles/{key}", {"available": key != "unavailable", "kind": "van"})
        await site.api.call("PUT", f"/vehicles/{key}/devices/tracker:{number}")
    await site.api.call("PUT", "/vehicles/free/devices/tetra:7")
    await site.api.call("PUT", "/devices/tetra:8", {"name": "On foot"})
    fresh = [fix(f"tracker:{number}", 0, now=now) for number in range(4)]
    old = [fix(device, 900, now=now - timedelta(minutes=6)) for device in ("tracker:4", "tetra:7", "tetra:8")]
    await report(site, *fresh, *old)
    await site.publish(Emergency(time=now, received=now, device="tracker:2", cause="manual"))
    await alert_where(site.api, vehicle="emergency")
    await site.api.call("POST", "/runs", {"vehicle": "run", **at(0, 0)})

    units = {unit[0]: unit[1:] for unit in (await site.api.read("/picture"))["units"]}
    stamp = now.timestamp() * 1000
    assert units["vehicle:free"] == [None, "van", "free", False, "tracker:0", stamp, 0, 10, 36, 90]
    assert units.pop("vehicle:unheard") == [None, "van", "stale", True, *[None] * 6]
    assert units.pop("tetra:8")[:5] == ["On foot", None, "stale", True, "tetra:8"]
    assert {key: unit[2] for key, unit in units.items()} == {
        f"vehicle:{state}": state for state in ("free", "run", "emergency", "unavailable", "stale")
    }


async def test_a_client_gets_only_changes_and_a_moved_tracker_brings_no_old_fix(site, each_time):
    await site.start("api", "projector")
    await report(site, fix("tracker:1", 0), fix("tracker:2", 0), fix("tracker:3", 0))
    first = await site.api.read("/picture", since="another-1")
    assert (first["whole"], len(first["units"])) == (True, 3)
    for vehicle in ("a", "b"):
        await site.api.call("PUT", f"/vehicles/{vehicle}", {})
        await site.api.call("PUT", f"/vehicles/{vehicle}/devices/tracker:1")
    await site.api.call("PUT", "/vehicles/a/devices/tracker:4")
    await site.api.read("/picture")
    await report(site, fix("tracker:2", 50))
    news = await site.api.read("/picture", since=first["version"])
    assert (news["whole"], news["gone"]) == (False, ["tracker:1"])
    lons = {unit[0]: unit[8] for unit in news["units"]}
    assert lons == {"tracker:2": 10.00045, "vehicle:a": 10, "vehicle:b": None}
    assert (await site.api.read("/picture", since=news["version"]))["units"] == []


async def test_clients_within_a_tick_share_one_compressed_answer(site, monkeypatch):
    monkeypatch.setattr(fleet, "TICK_SECONDS", 600)
    await site.start("api", "projector")
    await report(site, fix("tracker:1", 0))
    answers = await asyncio.gather(*(site.api.get("/picture") for _ in range(20)))
    assert len({each.content for each in answers}) == 1
    assert answers[0].headers["content-encoding"] == "gzip"
    plain = await site.api.get("/picture", headers={"Accept-Encoding": "gzip;q=0, identity"})
    assert ("content-encoding" in plain.headers, plain.content) == (False, answers[0].content)


async def test_a_plain_poll_skips_the_search_of_routes_and_is_answered_and_refused_alike(site, monkeypatch):
    monkeypatch.setattr(fleet, "TICK_SECONDS", 600)
    direct, caller_of = [], direct_route.caller_of
    monkeypatch.setattr(direct_route, "caller_of", lambda request: direct.append(1) or caller_of(request))
    await site.start("api", "projector")
    await report(site, fix("tracker:1", 0))
    version = (await site.api.read("/picture"))["version"]
    nobody, wrong = await site.client(None), await site.client(None)
    wrong.headers["Authorization"] = "Bearer wrong"
    callers = [(await site.client("viewer"), 200), (await logged_in(site, "viewer"), 200)]
    for (caller, status), query in product([*callers, (nobody, 401), (wrong, 401)], ("", f"since={version}")):
        direct.clear()
        plain, declared = [await caller.get(f"/picture?{each}") for each in (query, f"{query}&unknown=1")]
        for answer in (plain, declared):
            del answer.headers["date"]
        assert (plain.status_code, len(direct)) == (status, 1)
        assert (plain.headers, plain.content) == (declared.headers, declared.content)
    assert "since" in detail(await site.api.get("/picture", params={"since": "x" * 41}), 422)
    assert "takes GET" in detail(await site.api.post("/picture"), 405)


@pytest.mark.slow
async def test_of_too_many_devices_the_registered_and_the_freshest_are_shown(site, each_time):
    await site.start("api", "projector")
    await site.api.call("PUT", "/devices/tracker:0", {})
    await report(site, fix("tracker:1", 0))
    await site.sql(
        """INSERT INTO devices (device, first_seen, last_seen, time, lat, lon)
           SELECT 'tracker:' || n, now(), now(), now() - interval '1 s' * ((n + $1) % ($1 + 1) + 60), 1, 1
           FROM generate_series(0, $1) AS n WHERE n <> 1""",
        fleet.MOST_DEVICES,
    )
    for _ in range(2):
        picture = await site.api.read("/picture")
        shown = {unit[0] for unit in picture["units"]}
        assert (picture["omitted"], len(shown)) == (True, fleet.MOST_DEVICES)
        assert "tracker:0" in shown
        assert f"tracker:{fleet.MOST_DEVICES}" not in shown
    await site.sql("DELETE FROM devices WHERE device = 'tracker:2'")
    assert not (await site.api.read("/picture"))["omitted"]


def test_a_client_that_is_far_behind_gets_the_whole():
    frames, versions = Frames(), []
    for number in range(MOST_BEHIND + 2):
        frames.advance([Unit("a", None, None, "free", False, time=number)], number, False)
        versions.append(frames.version)
    bodies = [frames.since(each).answer(SimpleNamespace(headers={})).body for each in versions[:2]]
    assert [json.loads(body)["whole"] for body in bodies] == [True, False]


WAYS = [
    [(0, 0), (2000, 0), {"highway": "primary", "name": "High Street"}],
    [(0, 0), (0, 500)],
    [(2000, 0), (2000, 500)],
]


async def test_streets_come_by_box_and_the_lesser_ones_give_way(site, tmp_path, monkeypatch):
    monkeypatch.setattr(streets, "MOST_SENT_POINTS", 5)
    await site.start("api", osm_file=str(write(tmp_path, WAYS)))
    whole = await site.api.read("/streets")
    assert whole == {
        "type": "FeatureCollection",
        "features": [
            {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": [[10, 0], [10.017986, 0]]},
                "properties": {"rank": 1, "name": "High Street"},
            }
        ],
        "complete": False,
        "bbox": [10, 0, 10.0179864, 0.0044966],
        "attribution": "© OpenStreetMap contributors",
    }
    west = await site.api.read("/streets", bbox="9.99,-0.01,10.001,0.01")
    assert [each["properties"]["rank"] for each in west["features"]] == [1, 3]
    assert "four numbers" in detail(await site.api.get("/streets?bbox=1,2"), 422)


def test_a_crowded_view_keeps_its_greater_classes(monkeypatch):
    monkeypatch.setattr(streets, "MOST_SENT_POINTS", 5)
    kinds = ("service", "residential", "trunk_link", "track", "primary")
    plan = streets.StreetPlan((kind, kind, [place(0, 0), place(9, 9)]) for kind in kinds)
    kept = plan.within((-180, -90, 180, 90))
    assert [each["properties"]["name"] for each in kept.features] == ["trunk_link", "primary"]
    assert not kept.complete


async def test_no_extract_gives_no_streets_and_a_bad_one_gives_its_cause(site, tmp_path):
    await site.start("api")
    assert await site.api.read("/streets") == {"type": "FeatureCollection", "features": [], "complete": True}
    await site.stop("api")
    (file := tmp_path / "town.osm").write_text("streets")
    await site.start("api", osm_file=str(file))

    async def failed():
        return (await site.api.read("/map"))["status"] == "failed"

    await until(failed)
    assert "neither OSM PBF nor OSM XML" in detail(await site.api.get("/streets"), 503)
