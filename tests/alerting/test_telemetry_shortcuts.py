"""Narrow decoding, settled devices and the grid of geofences decide what judging everything would."""

from datetime import timedelta
from unittest.mock import patch

import msgspec
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from baliza.alerting import geofence_index, telemetry_decoding
from baliza.alerting.geofence_index import Fences
from baliza.alerting.telemetry_decoding import parts_of
from baliza.alerting.telemetry_router import TelemetryRouter
from baliza_codec.registry.alerting import GeofenceEntry, GeofenceExit, Overspeed, RuleEntry, SensorState
from baliza_codec.registry.geofences import Circle, FenceEntry, Polygon
from baliza_runtime.log.messages import Message
from tests.alerting.in_memory import AlertingCores, message_of
from tests.alerting.test_geofences import box, circle, square
from tests.support.samples import at, position, reading

FENCES = {"round": FenceEntry(geometry=circle(300)), "square": FenceEntry(geometry=square(600))}
RULES = {
    "in": GeofenceEntry(geofence="round", dwell_seconds=0),
    "out": GeofenceExit(geofence="square", dwell_seconds=10),
    "fast": Overspeed(limit_kmh=80),
    "faster": Overspeed(limit_kmh=100, dwell_seconds=10),
    "door": SensorState(sensor="door"),
}
DEVICES = st.sampled_from(["tracker:1", "tracker:1", "tracker:2"])
FIXES = st.fixed_dictionaries(
    {
        "device": DEVICES,
        "lon": st.sampled_from([-8.0, -8.0, -7.9965, -7.9962, -7.995, -7.9927, -7.9, -7.9, None]),
        "speed_kmh": st.sampled_from([None, 50.0, 50.0, 90.0, 120.0]),
        "accuracy_m": st.sampled_from([None, None, 20.0, 150.0, 900.0]),
        "fix": st.sampled_from([True] * 9 + [False]),
        "future": st.sampled_from([False] * 9 + [True]),
    }
)
READINGS = st.fixed_dictionaries(
    {"device": DEVICES, "sensor": st.sampled_from(["door", "siren"]), "value": st.booleans()}
)
# The seconds since the report before, and how late it is received.
TIMING = st.tuples(st.sampled_from([-6, 0, 6, 6, 6, 12]), st.sampled_from([1] * 6 + [200]))
# A rule to turn on or off, or a message.
STEPS = st.one_of(
    st.sampled_from(sorted(RULES)),
    *(st.lists(st.tuples(TIMING, each), min_size=1, max_size=6) for each in (FIXES, FIXES, FIXES, READINGS)),
)


class PlainRouter(TelemetryRouter):
    """It decodes all of each event, and shows the rules every fix."""

    def read(self, message):
        return message.open().events

    def _mark_settled(self, moves):
        pass


def decided(alerting, rules_at_first, steps):
    seconds, entries = 0, alerting.rules.entries
    entries.update({key: RuleEntry(when=RULES[key]) for key in sorted(rules_at_first)})
    for step in steps:
        if isinstance(step, str):
            if entries.pop(step, None) is None:
                entries[step] = RuleEntry(when=RULES[step])
            continue
        events = []
        for (gap, late), fields in step:
            seconds += gap
            make = reading if "sensor" in fields else position
            events.append(make(seconds, received=at(seconds + late), **fields))
        alerting.sense(*events, together=True)
    heard = {
        device: (each.seen, each.time, list(each.point)) for device, each in alerting.fleet.heard.items()
    }
    return alerting.log, heard


def at_speed(kmh):
    return [((6, 1), {"speed_kmh": kmh})]


@pytest.mark.slow
@settings(max_examples=200)
@example({"fast"}, [at_speed(90.0), "fast", at_speed(50.0), "fast", at_speed(50.0)])
@example({"faster"}, [at_speed(120.0), at_speed(50.0), at_speed(120.0)])
@given(st.sets(st.sampled_from(sorted(RULES)), min_size=1), st.lists(STEPS, min_size=6, max_size=20))
def test_the_shortcuts_change_no_alert_and_no_last_place(rules, steps):
    plain = AlertingCores(fences=FENCES)
    plain.telemetry = PlainRouter(plain.rules, plain.fences, timedelta(seconds=180))
    assert decided(AlertingCores(fences=FENCES), rules, steps) == decided(plain, rules, steps)


def test_a_geofence_that_replaces_another_sees_a_device_that_had_settled():
    alerting = AlertingCores({"in": RULES["in"]}, FENCES)
    alerting.sense(position(0, lon=-7.9), position(1, lon=-7.9))
    alerting.fences["round"] = FenceEntry(geometry=Circle(42.0, -7.9, 300))
    alerting.rules.entries["out"] = RuleEntry(when=GeofenceExit(geofence="round", dwell_seconds=0))
    alerting.sense(position(2, lon=-7.8))
    assert alerting.story() == [("geofence_exit", 2, "open")]


@pytest.mark.parametrize("field", ["time", "received", "device"])
@pytest.mark.parametrize("value", ["", "2024-05-06T12:00:00" * 11, 7, None])
def test_an_unreadable_position_is_passed_over_and_its_neighbours_are_judged(field, value):
    alerting = AlertingCores({"fast": RULES["fast"]})
    events = msgspec.to_builtins([position(n, f"tracker:{n}", speed_kmh=90.0) for n in range(3)])
    events[1][field] = value
    alerting.telemetry.configure()
    alerting.read(Message("telemetry", 1, "position", msgspec.json.encode(events)), at(5))
    assert (
        [alert.device for alert in alerting.all] == list(alerting.fleet.heard) == ["tracker:0", "tracker:2"]
    )


def test_a_reading_whose_time_has_no_zone_is_passed_over():
    alerting = AlertingCores()
    alerting.sense(reading(0, "door", True, received=at(9).replace(tzinfo=None)), reading(1, "door", True))
    assert alerting.fleet.heard["tracker:1"].seen == at(2)


def test_a_watched_sensor_is_judged_however_its_name_is_spelt():
    alerting, message = AlertingCores({"door": RULES["door"]}), message_of([reading(0, "door", True)])
    message.data = message.data.replace(b"door", rb"d\u006for")
    alerting.telemetry.configure()
    alerting.read(message, at(1))
    assert alerting.story() == [("sensor_state", 0, "open")]


@given(
    st.lists(st.text('a,{}"\\é', max_size=5) | st.just('},{"kind":"sensor_reading",'), min_size=1),
    st.integers(1, 600),
)
def test_a_messages_parts_hold_its_events_in_order(names, size):
    events = [reading(0, name, True) for name in names]
    with patch.object(telemetry_decoding, "PART_BYTES", size):
        parts = [part.open().events for part in parts_of(message_of(events))]
    assert [event for part in parts for event in part] == events
    assert size > 100 or len(parts) == len(events)


LONS, LATS = st.floats(-179, 179), st.floats(-89, 89)


@given(st.lists(st.tuples(LONS, LATS, st.floats(1e-5, 1), st.booleans()), min_size=1, max_size=4))
def test_the_grid_hides_no_point_from_its_geofence(places):
    shapes = [
        Circle(lat, lon, half * 111_195)
        if is_round
        else Polygon([box(lon - half, lat - half, lon + half, lat + half)])
        for lon, lat, half, is_round in places
    ]
    fences, steps = Fences([FenceEntry(geometry=each) for each in shapes]), (-1.01, -1, -0.5, 0, 1, 1.01)
    points = [(lon + x * half, lat + y * half) for lon, lat, half, _ in places for x in steps for y in steps]
    lons, lats = zip(*points, (None, None), strict=True)
    with patch.object(geofence_index._Grid, "near", lambda _, every: np.arange(every.shape[1])):
        expected = fences.holding(lons, lats)
    assert any(expected)
    assert fences.holding(lons, lats) == expected
