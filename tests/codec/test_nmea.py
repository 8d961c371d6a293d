import json
from datetime import UTC, datetime

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from baliza_codec import nmea
from baliza_codec.events import FrameRejected, Position

NOW = datetime(2026, 1, 1, tzinfo=UTC)
FIELDS = ["$GPRMC", "101530.25", "A", "4213.2000", "N", "00839.0000", "W", "10.0", "67.5", "311213", "", ""]


def sentence(**changes):
    names = ["address", "clock", "status", "lat", "north", "lon", "east", "speed", "course", "date", "a", "b"]
    return ",".join((dict(zip(names, FIELDS, strict=True)) | changes).values())


def decode(text):
    return nmea.decode_rmc(text, "nmea:test", NOW)


def test_sentences_from_real_receivers_decode_as_gpsd_does(corpus):
    entries = json.loads((corpus / "nmea/rmc.json").read_text())
    assert len(entries) >= 69
    for entry in entries:
        got, expected = decode(entry["sentence"]), entry["expected"]
        assert got.fix == expected["valid"], entry
        if got.fix:
            assert got.time == (datetime.fromisoformat(expected["time"]) if expected["time"] else NOW), entry
            assert (got.lat, got.lon) == pytest.approx((expected["lat"], expected["lon"]), abs=2e-9), entry
            assert got.speed_kmh / 3.6 == pytest.approx(expected["speed_mps"], abs=0.00051), entry
            assert got.course_deg == expected["course"], entry


@pytest.mark.parametrize(
    "text",
    [
        sentence(),
        sentence() + "*22\r\n",
        sentence(mode="A") + "*4f",
        sentence(address="GNRMC"),
        sentence(mode="D", grade="V"),
    ],
)
def test_a_good_fix_in_each_spelling(text):
    assert decode(text) == Position(
        device="nmea:test",
        time=datetime(2013, 12, 31, 10, 15, 30, 250_000, UTC),
        received=NOW,
        lat=42.22,
        lon=-8.65,
        speed_kmh=18.52,
        course_deg=67.5,
        fix=True,
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"north": "S", "east": "E"}, {"lat": -42.22, "lon": 8.65}),
        ({"speed": "", "course": ""}, {"speed_kmh": None, "course_deg": None, "fix": True}),
        ({"speed": "nan", "course": "1e9"}, {"speed_kmh": None, "course_deg": None}),
        ({"date": "3112-1"}, {"time": NOW, "lat": 42.22, "fix": True}),
        ({"date": "310213"}, {"time": NOW, "lat": 42.22}),
        ({"clock": ""}, {"time": NOW, "lat": 42.22}),
        ({"clock": "000000", "date": "060180"}, {"time": datetime(1980, 1, 6, tzinfo=UTC)}),
        ({"clock": "235960"}, {"time": datetime(2013, 12, 31, 23, 59, 59, 999_999, UTC)}),
        ({"clock": "000000", "date": "180506"}, {"time": NOW, "rollover": True}),
        ({"status": "V"}, {"fix": False, "lat": 42.22}),
        ({"mode": "N"}, {"fix": False}),
        ({"status": "V", "lat": "8960.0000"}, {"fix": False, "lat": None, "lon": None}),
        ({"lat": "", "lon": ""}, {"fix": False, "lat": None}),
        ({"lat": "0000.0000", "lon": "00000.0000"}, {"lat": None, "lon": None}),
    ],
)
def test_odd_fields_keep_the_position(changes, expected):
    got = decode(sentence(**changes))
    assert {name: getattr(got, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (sentence() + "*00", "checksum", "'00', but the sentence gives '22'"),
        (sentence()[:-4], "truncated", "has 9 fields"),
        (sentence(lat="4260.0000"), "coordinate", "latitude 4260.0000 is impossible"),
        (sentence(lon="18000.0001"), "coordinate", "longitude 18000.0001 is impossible"),
        (sentence(north="E"), "coordinate", "then N or S"),
        (sentence(status="X"), "syntax", "must be A or V"),
        (sentence(address="$PGRMC"), "syntax", "not an RMC sentence"),
        ("hello", "syntax", "not an RMC sentence"),
    ],
)
def test_a_bad_sentence_is_rejected_with_its_cause(text, code, words):
    got = decode(text)
    assert (got.protocol, got.code, got.frame) == ("nmea", code, text)
    assert words in got.reason


@pytest.mark.parametrize(
    ("line", "other"),
    [("$GPGGA,1,2", True), ("$PGRMC,A", True), ("!AIVDM,1", True), (sentence(), False), ("junk", False)],
)
def test_other_sentences_are_told_from_rmc_and_from_junk(line, other):
    assert nmea.is_other_sentence(line) == other


def test_coordinates_are_written_in_degrees_and_minutes():
    assert nmea.format_coordinates(42.22, -8.65) == "4213.2000,N,00839.0000,W"
    assert nmea.format_coordinates(-0.9999999, 179.5, 2) == "0100.00,S,17930.00,E"
    with pytest.raises(ValueError, match="not a latitude"):
        nmea.format_coordinates(91, 0)


@given(st.floats(-90, 90), st.floats(-180, 180))
def test_written_coordinates_read_back(lat, lon):
    read = nmea.parse_coordinates(*nmea.format_coordinates(lat, lon).split(","))
    assert read == pytest.approx((lat, lon), abs=0.00005 / 60 + 1e-9)


@given(st.dictionaries(st.integers(0, 11), st.text("0123456789.-eAVNW*,٧\0", max_size=12), max_size=3))
def test_any_fields_give_a_valid_event(changes):
    event = decode(",".join(changes.get(index, field) for index, field in enumerate(FIELDS)))
    assert msgspec.json.decode(msgspec.json.encode(event), type=Position | FrameRejected) == event
