"""The fuzz targets on their seeds, which needs no atheris, and what fuzzing has found."""

import math
from datetime import datetime

import msgspec
import pytest

from baliza_codec.events import FrameRejected, Position
from baliza_codec.tetra.at_lines import Other, OwnIdentity, parse_line
from baliza_codec.tetra.receiving import Receiver
from fuzz import targets
from fuzz.properties import NOW, check_events


@pytest.mark.parametrize("name", targets.NAMES)
def test_a_target_holds_on_its_seeds_and_gets_past_the_framing(name):
    target = targets.load(name)
    events = [event for seed in target.SEEDS for event in target.run(seed)]
    assert any(not isinstance(event, FrameRejected) for event in events)
    for seed in target.SEEDS:
        for size in (0, 1, len(seed) // 2, len(seed) - 1):
            target.run(seed[:size])


@pytest.mark.parametrize(
    "damage",
    [
        {"speed_kmh": math.nan},
        {"speed_kmh": math.inf},
        {"lat": 90.5},
        {"device": "osmand:\ud800"},
        {"device": "osmand:" + "7" * 200},
        {"time": NOW.replace(year=9999)},
        {"time": datetime.fromisoformat("2026-03-01T00:05")},
    ],
)
def test_the_check_fails_on_an_event_that_a_consumer_could_not_use(damage):
    place = {"lat": 42.22, "lon": -8.65, "speed_kmh": 10, "course_deg": 90, "fix": True}
    good = Position(device="osmand:7", time=NOW, received=NOW, **place)
    assert check_events([good, None]) == [good]
    with pytest.raises((AssertionError, msgspec.ValidationError, UnicodeError)):
        check_events([msgspec.structs.replace(good, **damage)])


@pytest.mark.parametrize(
    ("service", "data", "kinds"),
    [
        (12, "8204E30148454C50204D45", ["frame_rejected"]),
        (12, "0A4C2123006AD00F688200", ["frame_rejected"]),
        (13, "8001", ["frame_rejected"]),
        (13, "0000", ["emergency", "frame_rejected"]),
    ],
)
def test_the_broadcast_address_is_never_answered_and_only_its_emergency_counts(service, data, kinds):
    events, replies = Receiver().hear(16_777_215, 102, service, data, len(data) * 4, "north", NOW, own=102)
    assert ([event.kind() for event in events], replies) == (kinds, [])
    assert (events[-1].code, events[-1].frame, events[-1].device) == ("bad_identity", data, None)


def test_a_text_to_the_broadcast_address_is_still_read():
    stream = b"+CTSDSR: 12,101,0,16777215,0,88\r\n8204E30148454C50204D45\r\n"
    text = targets.load("tetra_at").run(b"\0\0" + stream)[-1]
    assert (text.device, text.to, text.text) == ("tetra:101", "tetra:16777215", "HELP ME")


def test_the_broadcast_address_is_not_a_radios_own_identity():
    assert parse_line("+CNUMF: 0,16777215") == Other("+CNUMF: 0,16777215")
    assert parse_line("+CNUMF: 0,16777214") == OwnIdentity(0, 16_777_214)
