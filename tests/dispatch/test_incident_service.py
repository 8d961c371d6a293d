"""Radios, TRIORGE units and incidents, through the services."""

from datetime import UTC, datetime, timedelta

import msgspec
import pytest

from baliza.dispatch import pending_work
from baliza.dispatch.incident_loop import IncidentLoop
from baliza_codec.events import TextReceived
from baliza_codec.events.tetra import StatusReceived
from baliza_runtime.log.connection import IMPORTED_HEADER
from baliza_runtime.log.streams import subject
from baliza_sim.triorge import on_air
from tests.dispatch.maps import at, fix
from tests.dispatch.test_service import PATIENT, UNIT, alert_of, centre, parked, start, vehicle
from tests.support.waiting import until

RADIO = "tetra:7"
AVAILABLE, EN_ROUTE, ON_SCENE, SPEAK, UNAVAILABLE, TRANSPORTING = 32771, 32773, 32774, 32775, 32776, 32777

pytestmark = pytest.mark.slow


def key(value, time=None):
    now = datetime.now(UTC)
    return StatusReceived(time=time or now, received=now, device=RADIO, value=value)


async def incident_when(site, incident, condition):
    async def found():
        shown = await site.api.read(f"/incidents/{incident['id']}")
        return condition(shown) and shown

    return await until(found)


async def unit_when(site, incident, **fields):
    def matches(shown):
        return all(
            shown["units"][0][name] if value is True else shown["units"][0][name] == value
            for name, value in fields.items()
        )

    return await incident_when(site, incident, matches)


def items(incident, action, field):
    return [each[field] for each in incident["timeline"] if each["action"] == action]


async def test_keys_count_once_with_their_own_time_and_the_meaning_of_their_moment(site):
    await start(site)
    await vehicle(site, "r1", RADIO)
    incident = await site.api.call("POST", "/incidents", {"type": "fire", **at(1000, 0)})
    await site.api.call("POST", f"/incidents/{incident['id']}/units", {"vehicle": "r1"})
    await incident_when(site, incident, lambda shown: items(shown, "message", "text"))
    await site.stop("dispatch")

    await site.publish(key(UNAVAILABLE))
    await site.api.call("POST", "/status-presets/fms")
    await (await site.log.link()).jetstream.publish(
        subject(site.settings.domain, "records", "status_received", 0),
        msgspec.json.encode([key(AVAILABLE)]),
        headers={IMPORTED_HEADER: "1"},
    )
    left, there = key(EN_ROUTE), key(ON_SCENE, datetime.now(UTC) + timedelta(microseconds=1))
    said = TextReceived(time=there.time, received=there.time, device=RADIO, text="<b>Smoke</b>")
    for event in (there, left, key(SPEAK), key(12345), there, said, said):
        await site.publish(event)
    await site.api.call("DELETE", f"/status-names/{EN_ROUTE}")
    await site.start("dispatch", **PATIENT)
    shown = await incident_when(site, incident, lambda each: said.text in items(each, "message", "text"))
    (unit,) = shown["units"]
    times = [datetime.fromisoformat(unit[name]) for name in ("en_route", "on_scene")]
    assert (unit["status"], times) == ("on_scene", [left.time, there.time])

    await site.stop("dispatch")
    await site.start("dispatch", **PATIENT)
    await site.publish(key(TRANSPORTING))
    await site.publish(key(AVAILABLE))
    shown = await unit_when(site, incident, released=True)
    assert items(shown, "status", "status") == ["en_route", "on_scene", "transporting", "available"]
    assert items(shown, "message", "direction") == ["to_unit", "from_unit"]
    assert len(await site.events("unit_status_set")) == 4
    (ended,) = await site.wait_events("run_ended")
    assert ended["detail"] == "the unit is free again"
    assert len(await site.events("message_queued")) == 1


async def test_a_triorge_unit_waits_for_the_place_and_goes_through_its_statuses(site):
    await start(site)
    unit, call = parked(100), {"type": "fall", "priority": 2, "note": "Second floor"}
    incident = await site.api.call("POST", "/incidents", call)
    route = f"/incidents/{incident['id']}"

    async def told(words):
        return await until(lambda: next((text for text in unit.texts if words in text), None))

    async with on_air(unit, centre(site), "127.0.0.2"):
        await site.wait_events("position", device=UNIT)
        await site.projected()
        await site.api.call("POST", f"{route}/units", {"vehicle": "a1"})
        first = "INCIDENT 1 P2 fall. The place is not known yet: stand by. Note: Second floor"
        assert await told("INCIDENT") == first
        await site.api.call("PUT", route, {"address": "Mill Lane 3", **at(1000, 0)})
        assert (await told("GO TO")).startswith("INCIDENT 1 P2 fall. GO TO Mill Lane 3 0.00000,10.00899")
        unit.respond()
        await unit_when(site, incident, status="en_route")
        await site.publish(fix(UNIT, 1000))
        shown = await unit_when(site, incident, arrived_by_gps=True)
        assert shown["units"][0]["status"] == "en_route"
        unit.end()
        await unit_when(site, incident, status="on_scene")
        await site.api.call("POST", f"{route}/notes", {"text": "Key under the mat"})
        assert await told("mat") == "INCIDENT 1 note: Key under the mat"
        unit.raise_emergency()
        await unit_when(site, incident, status="transporting")
        await told("GO TO East")
        unit.end()
        shown = await unit_when(site, incident, status="at_destination", released=None)
        await site.api.call("POST", f"{route}/close", {"outcome": "completed"})
        assert await told("closed") == "INCIDENT 1 is closed. You are released."
    assert items(shown, "noted", "text")[-1] == "a1 reported a medical emergency. It stays on this incident."


async def test_dropped_reports_raise_an_alert(site, monkeypatch):
    monkeypatch.setattr(pending_work, "MOST_PENDING", 1)
    await start(site)
    await site.stop("dispatch")
    await vehicle(site, "r1", RADIO)
    await site.api.call("POST", "/status-presets/fms")
    await site.publish(key(EN_ROUTE), key(ON_SCENE))
    await site.start("dispatch", **PATIENT)
    assert "check each unit's status" in (await alert_of(site, "unit_reports_dropped"))["summary"]


async def test_a_report_that_cannot_be_handled_is_set_aside_and_the_next_counts(site, monkeypatch):
    handle = IncidentLoop._do

    async def fails_for_one(self, work):
        if work.status == "unavailable":
            raise ValueError("no such luck")
        await handle(self, work)

    monkeypatch.setattr(IncidentLoop, "_do", fails_for_one)
    await start(site)
    await vehicle(site, "r1", RADIO)
    await site.api.call("POST", "/status-presets/fms")
    bad = key(UNAVAILABLE)
    await site.publish(key(SPEAK), bad, key(AVAILABLE))
    (aside,) = await site.wait_events("event_set_aside")
    place = ("dispatch", "records", site.publisher.last_sequence(StatusReceived), 1)
    assert tuple(aside[name] for name in ("consumer", "stream", "sequence", "index")) == place
    assert aside["error"] == "ValueError: no such luck"
    assert msgspec.json.decode(aside["payload"], type=StatusReceived) == bad
    assert [each["status"] for each in await site.wait_events("unit_status_set")] == ["available"]
