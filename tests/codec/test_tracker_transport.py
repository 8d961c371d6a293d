import json
from datetime import UTC, datetime

import pytest

from baliza_codec import tracker
from baliza_codec.tracker.checksums import crc_named
from tests.codec.tracker_samples import BODY, DEVICE, GPS, NOW, TIME, events, frame, kinds

GOOD = frame(GPS)


def decode(data, **options):
    return tracker.Decoder(**options).decode(data, NOW)


def test_specification_examples_and_captures_decode_to_their_values(corpus):
    entries = json.loads((corpus / "tracker/frames.json").read_text())
    assert len(entries) >= 12
    for entry in entries:
        uplink = tracker.Decoder().decode(bytes.fromhex(entry["hex"]), datetime(2014, 1, 1, tzinfo=UTC))
        assert (uplink.device, uplink.rejection) == ("tracker:4242", None), entry["id"]
        last = uplink.events[-1]
        positions = [event for event in uplink.events if event.kind() == "position"]
        for got, expected in zip(positions, entry["positions"], strict=True):
            seen = {
                "time": got.time.strftime("%Y-%m-%dT%H:%M:%SZ"),
                "lat": got.lat and round(got.lat, 6),
                "lon": got.lon and round(got.lon, 6),
                "speed_kmh": round(got.speed_kmh, 1),
                "course_deg": got.course_deg,
                "fix": got.fix,
            }
            assert {name: seen[name] for name in expected} == expected, entry["id"]
        if "sensors" in entry:
            assert {event.sensor: event.value for event in uplink.events[1:]} == entry["sensors"]
        if "serial_text" in entry:
            assert {"type": last.type, "text": last.text} == entry["serial_text"]
        if "serial_binary" in entry:
            assert last.data == entry["serial_binary"]
        for name, value in entry.get("connection", {}).items():
            assert getattr(last, name) == value


@pytest.mark.parametrize("length", [24, 23, 0])
def test_the_length_may_be_exact_one_short_or_zero(length):
    uplink = decode(frame(GPS, length=length))
    assert (uplink.serial, uplink.device, uplink.rejection) == (66051, DEVICE, None)
    assert uplink.events[0].time == TIME


def test_little_endian_turns_every_integer():
    turned = bytes.fromhex("80 1C00 03020100 11 00 0700 0000 A17869 46B09A AD 0A 89 BF6A4060 A1A2FE05")
    uplink = decode(turned + b"\x75")
    assert (uplink.start, uplink.events) == (0x80, events(f"{GPS} A1A205FE"))


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("ccitt-false", 0x29B1),
        ("xmodem", 0x31C3),
        ("kermit", 0x2189),
        ("x25", 0x906E),
        ("arc", 0xBB3D),
        ("modbus", 0x4B37),
    ],
)
def test_each_crc_gives_its_published_check_value_and_guards_a_frame(name, check):
    assert crc_named(name).of(b"123456789") == check
    head = bytes.fromhex(f"40 0019 00010203 {GPS}")
    sent = head + crc_named(name).of(head).to_bytes(2)
    readable = [other for other in tracker.CRC_NAMES if decode(sent, crc=other).events == events(GPS)]
    assert readable == [name]


def test_an_unknown_crc_is_refused_with_the_choices():
    with pytest.raises(ValueError, match="use one of ccitt-false"):
        tracker.Decoder("crc32")


@pytest.mark.parametrize(
    ("data", "code", "offset", "words"),
    [
        (b"", "truncated", 0, "at least 9 bytes, and this has 0"),
        (frame(""), "truncated", 8, "at least 9 bytes"),
        (GOOD[:20], "truncated", 20, "24 bytes follow, but 17 do"),
        (frame(GPS, less=2), "length", 1, "22 bytes follow, but 24 do"),
        (GOOD[:-1] + bytes([GOOD[-1] ^ 1]), "checksum", 26, "the frame's XOR"),
        (b"GET / HTTP/1.1\r\n\r\n", "truncated", 18, "bytes follow"),
    ],
)
def test_a_bad_transport_frame_names_no_device(data, code, offset, words):
    uplink = decode(data)
    rejection = uplink.rejection
    assert (uplink.serial, uplink.device, uplink.events, rejection.device) == (None, None, [], None)
    assert (rejection.protocol, rejection.code, rejection.offset) == ("tracker", code, offset)
    assert (rejection.frame, rejection.time) == (data.hex(), NOW)
    assert words in rejection.reason


def test_a_rejection_keeps_a_bounded_part_of_the_frame():
    assert decode(b"\xff" * 60_000).rejection.frame == "ff" * 1536


@pytest.mark.parametrize("length", [{}, {"less": 1}, {"length": 0}])
def test_a_datagram_may_hold_several_frames_of_one_tracker(length):
    uplink = decode(frame(GPS, **length) + frame(f"{GPS} D1", **length) + frame("0B 23 0002 07 07", **length))
    assert kinds(uplink) == ["position", "position", "sensor_reading", "serial_data"]
    assert uplink.rejection is None


@pytest.mark.parametrize(
    ("after", "words"), [(b"\r\n", "this has 2"), (frame(GPS, serial="00000009"), "a frame of tracker:9")]
)
def test_what_trails_a_good_frame_is_rejected_alone(after, words):
    uplink = decode(GOOD + after)
    assert (uplink.events, uplink.rejection.frame) == (events(GPS), after.hex())
    assert words in uplink.rejection.reason


def test_a_reading_pinned_later_takes_effect():
    readings = {}
    decoder, sent = tracker.Decoder(readings=readings), frame(f"11 12 {BODY}")
    assert decoder.decode(sent, NOW).rejection is None
    readings[66051] = "text"
    assert decoder.decode(sent, NOW).rejection.code == "truncated"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "00 0007 00010203 EF00 E8"),
        ({"start": 0x81}, "81 0700 03020100 EF00 69"),
        ({"start": 0x40}, "40 0008 00010203 EF00 CAE3"),
        ({"bare": True}, "EF000000EF"),
    ],
)
def test_acknowledgement_bytes(options, expected):
    assert tracker.acknowledgement(66051, **options) == bytes.fromhex(expected)


def test_a_serial_is_read_only_from_its_own_device_id():
    assert tracker.serial_of(tracker.device_id(4294967295)) == 4294967295
    others = ["7", "tetra:7", "tracker:", "tracker:07", "tracker:-7", "tracker:٧", "tracker:4294967296"]
    assert [tracker.serial_of(other) for other in others] == [None] * len(others)
