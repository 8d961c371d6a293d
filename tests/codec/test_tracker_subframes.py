from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from baliza_codec import tracker
from baliza_codec.events import (
    ClockReading,
    Connection,
    DeviceReply,
    Position,
    SensorReading,
    SerialData,
    TextReceived,
)
from tests.codec.tracker_samples import BODY, DEVICE, GPS, NOW, PLACE, TIME, decode, events, frame, kinds

AT_FIX = {"device": DEVICE, "time": TIME, "received": NOW}
POSITION = Position(
    lat=-33.45, lon=-70.66, speed_kmh=18.52, course_deg=180, fix=True, hdop=9, live_sequence=7, **AT_FIX
)
IMEI = b"123456789012345".hex()
CONNECTION = Connection(imei="123456789012345", mode=4, version=258, reason=9, **AT_FIX)
CLOCK = ClockReading(clock=datetime(2020, 9, 13, 12, 26, 40, tzinfo=UTC), **AT_FIX)
REPLY = DeviceReply(type=64, data="4f4b", request_sequence=5, **AT_FIX)


def sensed(data, reading=None):
    return [(event.sensor, event.value) for event in events(data, reading) if event.kind() != "position"]


@pytest.mark.parametrize(
    "data",
    [GPS, f"11 11 {BODY}", f"11 12 {BODY}", f"11 14 {BODY} 010203", f"10 00 {PLACE} 54C85187"],
    ids=["implicit", "explicit", "counts itself", "extension bytes", "calendar time"],
)
def test_a_position_in_each_form(data):
    assert events(data) == [POSITION]


@pytest.mark.parametrize(
    ("place", "changes"),
    [
        ("0007 0000 216978 469AB0 2D 0A 09", {"lat": 33.45, "lon": 70.66, "fix": False}),
        ("0007 0000 800000 000000 AD 0A 89", {"lat": None, "lon": None}),
        ("0007 0000 A16978 469AB0 DA FF FF", {"course_deg": 0, "speed_kmh": 472.26, "hdop": 127}),
        ("0007 0000 A16978 469AB0 FF 0A 89", {"course_deg": None}),
        (
            "0000 0102 A16978 469AB0 AD 0A 89",
            {"history": True, "live_sequence": None, "request_sequence": 258},
        ),
    ],
)
def test_position_fields(place, changes):
    assert events(f"11 00 {place} 60406ABF") == [replace(POSITION, **changes)]


def test_a_rollover_is_corrected_for_the_position_and_its_sensors():
    position, sensor = events(f"11 00 {PLACE} 3B566ABF D1")
    assert (position.time, position.rollover, sensor.time) == (TIME, True, TIME)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (f"06 00 {IMEI} 30 04 0102 09", CONNECTION),
        (f"06 14 {IMEI} 30 04 0102 09", CONNECTION),
        (f"06 16 {IMEI} 30 04 0102 09 7777", CONNECTION),
        ("0A 7C 5446 4F4B 3334 0D", TextReceived(type="TF", text="OK", **AT_FIX)),
        ("0A 7C 414B 3863 0D", TextReceived(type="AK", text="", **AT_FIX)),
        ("0A 7C 5446 C3B1 3045 0D", TextReceived(type="TF", text="ñ", **AT_FIX)),
        ("0A 7C 5446 F100 3842 0D", TextReceived(type="TF", text="ñ\0", **AT_FIX)),
        ("0B 23 0004 FF0D02 0E", SerialData(data="ff0d02", **AT_FIX)),
        ("04 0005 0005 40 4F4B", REPLY),
        ("04 0007 0005 40 4F4B", REPLY),
        ("04 0000 0005 40 4F4B", REPLY),
        ("15 04 5F5E1000", CLOCK),
        ("15 00 5F5E1000", CLOCK),
        ("20 04 5F5E1000", CLOCK),
        ("F5", SensorReading(sensor="S16", value=True, origin="board", **AT_FIX)),
        ("AF 1A 0102", SensorReading(sensor="probe15", value=25.8, origin="radio", **AT_FIX)),
    ],
)
def test_a_subframe_takes_the_time_of_the_fix_before_it_or_else_of_arrival(data, expected):
    assert events(f"{GPS} {data}") == [POSITION, expected]
    assert events(data) == [replace(expected, time=NOW)]


def test_each_fix_dates_the_subframes_up_to_the_next():
    later = "0000 0001 A16978 469AB0 AD 0A 89 60406AC0"
    _, first, _, second = events(f"11 14 {BODY} D001 11 14 {later} D000")
    assert (first.time.second, first.value, first.history) == (7, True, False)
    assert (second.time.second, second.value, second.history) == (8, False, True)


@pytest.mark.parametrize(
    "data", ["C1 CE D1 D2 DF E0 EB ED EE FF", "C001 C700 D001 D100 D701 E000 E501 E601 E700 F701"]
)
def test_sensor_names_in_one_byte_and_in_two(data):
    names = ["R0", "R7", "ignition", "S1", "S7", "S8", "S13", "motion", "simulated_ignition", "S17"]
    states = [True, False, True, False, True, False, True, True, False, True]
    assert sensed(f"{GPS} {data}") == list(zip(names, states, strict=True))


@pytest.mark.parametrize(
    ("data", "reading", "expected"),
    [
        ("A2 91 7B", None, [("probe2", -12.3)]),
        ("A2 00 7B", None, [("probe2", 123)]),
        ("A2 03 01000000", None, [("probe2", 16_777_216)]),
        # Both readings fit these.
        ("A2 01 01D1", None, [("probe2", 1), ("ignition", True)]),
        ("A2 01 01D1", "text", [("probe2", 465)]),
        (f"11 13 {BODY} D1 D3", None, []),
        (f"11 13 {BODY} D1 D3", "auto", []),
        (f"11 14 {BODY} D001 D101", None, [("ignition", True), ("S1", True)]),
        (f"11 14 {BODY} D001 D1", None, []),
        (f"11 14 {BODY} D001", "examples", [("ignition", True)]),
    ],
)
def test_the_reading_that_fits_wins_and_then_the_preferred_one(data, reading, expected):
    assert sensed(data, reading) == expected


@pytest.mark.parametrize(("data", "reading"), [("D001", "text"), ("D1", "examples")])
def test_a_pinned_reading_refuses_the_other(data, reading):
    assert decode(data).rejection is None
    assert decode(data, reading).rejection.device == DEVICE


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        ("77 0102", "unknown_subframe", "0x77 is not a known subframe"),
        (f"11 00 {PLACE}", "truncated", "ends 4 byte(s) early, in subframe 0x11"),
        (f"11 05 {BODY}", "length", "has length 5, and needs at least 17"),
        ("0A 7C 5446 4F4B", "truncated", "before the CR"),
        ("0A 5446 0D", "syntax", "does not start with '|'"),
        ("0A 7C 5446 4F4B 3335 0D", "checksum", "'35', but its sum is '34'"),
        ("0B 23 0002 07 08", "checksum", "0x08, but its sum is 0x07"),
        ("0B 23 0000", "length", "needs at least 1"),
        (f"06 00 {IMEI} 31 04 0102 09", "checksum", "its XOR is 0x30"),
        (f"06 00 {'00' * 20}", "syntax", "15 ASCII digits"),
        (f"10 00 {PLACE} 54BC5187", "date", "2021-02-30 05:06:07 is impossible"),
        (f"10 00 {PLACE} 00000000", "date", "2000-00-00"),
        ("11 00 0008 0000 5B0000 469AB0 AD 0A 89 60406AC0", "coordinate", "latitude 91.000000"),
        ("11 00 0008 0000 A16978 B50000 AD 0A 89 60406AC0", "coordinate", "longitude -181.000000"),
        ("11 00 0008 0000 A1EA60 469AB0 AD 0A 89 60406AC0", "coordinate", "60.0 minutes"),
    ],
)
def test_a_fault_keeps_what_came_before_and_says_where_and_why(data, code, words):
    uplink = decode(f"{GPS} {data}")
    rejection = uplink.rejection
    assert uplink.events == [POSITION]
    assert (rejection.code, rejection.offset, rejection.device) == (code, 26, DEVICE)
    assert rejection.frame == frame(f"{GPS} {data}").hex()
    assert words in rejection.reason


def test_where_no_reading_fits_the_one_that_gets_furthest_is_kept():
    uplink = decode(f"11 17 {BODY} D001 D100 77")
    assert (kinds(uplink), uplink.rejection.offset) == (["position", "sensor_reading", "sensor_reading"], 30)


def test_a_bad_fix_costs_its_sensors_but_not_a_message_or_the_next_fix():
    uplink = decode(f"10 00 {PLACE} 00000000 D1 0A7C54464F4B33340D {GPS} D0")
    text, position, sensor = uplink.events
    assert (text.text, text.time, position, sensor.value) == ("OK", NOW, POSITION, False)
    assert (uplink.rejection.code, uplink.rejection.offset) == ("date", 7)


FIX = {"speed_kmh": 18.52, "course_deg": 180, "live_sequence": 7}


@pytest.mark.parametrize(
    ("encoded", "expected"),
    [
        (tracker.gps_subframe(TIME, -33.45, -70.66, hdop=9, **FIX), f"11 11 {BODY}"),
        (
            tracker.gps_subframe(TIME, -33.45, -70.66, hdop=9, calendar=True, followers=2, **FIX),
            f"10 14 {PLACE} 54C85187",
        ),
        (
            tracker.position_frame(66051, TIME, -33.45, -70.66, extra=b"\xd1", **FIX),
            frame("11 11 0007 0000 A16978 469AB0 AD 0A 8A 60406ABF D1").hex(),
        ),
        (tracker.connection_subframe("123456789012345", mode=4, version=258), f"0614 {IMEI} 30 04 0102 00"),
        (tracker.text_subframe("OK"), "0A 7C 5446 4F4B 3334 0D"),
        (tracker.serial_data_subframe(b"\xff\x0d\x02"), "0B 23 0004 FF0D02 0E"),
        (tracker.reply_subframe(64, b"OK", request_sequence=5), "04 0005 0005 40 4F4B"),
        (tracker.clock_subframe(CLOCK.clock), "15 04 5F5E1000"),
        (tracker.sensor_subframe("motion", True), "ED"),
        (tracker.sensor_subframe("S1", False, two_bytes=True), "D1 00"),
        (tracker.probe_subframe(2, -12.3, decimals=1), "A2 91 7B"),
    ],
    ids=lambda value: value[:2] if isinstance(value, str) else "",
)
def test_encoders_write_the_specified_bytes(encoded, expected):
    assert encoded == bytes.fromhex(expected)


@pytest.mark.parametrize(
    ("encode", "words"),
    [
        (lambda: tracker.position_frame(-1, TIME, 1, 1), "serial -1"),
        (lambda: tracker.position_frame(1, TIME, 91, 1), "not a latitude"),
        (lambda: tracker.position_frame(1, TIME.replace(year=1969), 1, 1), "year 1969"),
        (lambda: tracker.gps_subframe(TIME.replace(year=1999), 1, 1, calendar=True), "year 1999"),
        (lambda: tracker.text_subframe("a\rb"), "can't hold a CR"),
        (lambda: tracker.sensor_subframe("S18", True), "no sensor 'S18'"),
        (lambda: tracker.probe_subframe(1, 1e6), "can't send"),
        (lambda: tracker.connection_subframe("12"), "15 digits"),
    ],
)
def test_encoders_refuse_what_the_wire_cannot_hold(encode, words):
    with pytest.raises(ValueError, match=words):
        encode()
