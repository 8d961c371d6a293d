import json
from datetime import UTC, datetime
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baliza_codec.faults import Fault
from baliza_codec.triorge import (
    POLL,
    Decoder,
    Episodes,
    Frame,
    Kind,
    parse_frame,
    parse_route,
    read_position,
    report_frame,
    route_frame,
    text_frames,
    thin,
)
from tests.support.samples import at
from tests.support.site import run_baliza

# The sentence that descriptions of NMEA 0183 commonly give, 68 (0x44) bytes long.
RMC = b"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A"
ROUTE = b"4213.2000,N,00839.0000,W,3352.2000,S,15112.6000,E"
UNIT = "triorge:192.0.2.7"


@pytest.mark.parametrize(
    ("wire", "frame"),
    [
        (b"\x01\x00\x44" + RMC, Frame(Kind.SCHEDULED_REPORT, RMC)),
        (b"\x01\x01\x44" + RMC, Frame(Kind.MEDICAL_EMERGENCY, RMC)),
        (b"\x01\x02\x44" + RMC, Frame(Kind.MEDICAL_RESPONSE, RMC)),
        (b"\x01\x03\x44" + RMC, Frame(Kind.POLICE_EMERGENCY, RMC)),
        (b"\x01\x04\x44" + RMC, Frame(Kind.POLICE_RESPONSE, RMC)),
        (b"\x01\x05\x44" + RMC, Frame(Kind.SIMPLE_REPORT, RMC)),
        (b"\x01\x05", POLL),
        (b"\x02\x00", Frame(Kind.START_NOTED)),
        (b"\x02\x01", Frame(Kind.START_ANSWER)),
        (b"\x03\x00", Frame(Kind.END_NOTED)),
        (b"\x03\x01", Frame(Kind.END_ANSWER)),
        (b"\x04\x00\x04Ca\xf1a", text_frames("Caña")[0]),
        (b"\x04\x00\x00", text_frames("")[0]),
        (b"\x04\x01", Frame(Kind.TEXT_ACKNOWLEDGEMENT)),
        (b"\x04\x02", Frame(Kind.TEXT_ANSWER)),
        (b"\x04\x03\x31" + ROUTE, route_frame([(42.22, -8.65), (-33.87, 151.21)])),
        (b"\x05\x00", Frame(Kind.SWITCH)),
        (b"\x05\x01", Frame(Kind.SWITCHED)),
    ],
)
def test_every_row_of_the_table_both_ways(wire, frame):
    assert parse_frame(wire) == frame
    assert frame.encode() == wire
    if len(wire) == 2:
        assert parse_frame(wire + b"\0") == frame


@pytest.mark.parametrize(
    ("wire", "code", "reason"),
    [
        (b"\x01", "truncated", "a frame has at least 2 bytes, and this has 1"),
        (b"\x01\x06\x00", "unknown_code", "TRIORGE 1.0 has no frame 01/06"),
        (b"\x02\x01\x01x", "length", "02/01 has no payload, so only a 00 may follow its type"),
        (b"\x04\x00\x1eHola", "length", "the length is 30, but the payload has 4 bytes"),
        (b"\x01\x00\x45" + RMC, "length", "the length is 69, but the payload has 68 bytes"),
        (b"\x01\x00\x1e" + bytes(256), "length", "the length is 30, but the payload has 256 bytes"),
    ],
)
def test_a_bad_frame_is_refused_with_its_reason(wire, code, reason):
    with pytest.raises(Fault) as refusal:
        parse_frame(wire)
    assert (refusal.value.code, refusal.value.reason) == (code, reason)


@pytest.mark.parametrize(
    ("payload", "time", "fix"),
    [
        (RMC + b"\r\n", datetime(1994, 3, 23, 12, 35, 19, tzinfo=UTC), True),
        (b"120130,A,4807.038,N,01131.000,E", at(90), True),
        (b"120130.5,V,4807.038,N,01131.000,E", at(90.5), False),
        (b"4807.038,N,01131.000,E" + bytes(8), at(0), True),
    ],
)
def test_a_report_is_read_in_each_form_under_the_nominal_length(payload, time, fix):
    found = read_position(parse_frame(b"\x01\x00\x1e" + payload), UNIT, at(0))
    assert (found.time, found.lat, found.lon, found.fix) == (time, 48.1173, 11.516666667, fix)


def test_a_short_report_from_before_midnight_is_yesterdays():
    frame = Frame(Kind.SCHEDULED_REPORT, b"235959,A,4807.038,N,01131.000,E")
    assert read_position(frame, UNIT, at(12 * 3600 + 1)).time == at(12 * 3600 - 1)


def test_a_report_is_written_as_rmc():
    frame = report_frame(Kind.POLICE_EMERGENCY, at(0), 42.22, -8.65, 18.52, 90)
    assert (
        frame.encode()[:-2] == b"\x01\x03\x41$GPRMC,120000.00,A,4213.2000,N,00839.0000,W,10.0,90.0,060524,,*"
    )
    assert read_position(frame, UNIT, at(0)).speed_kmh == 18.52


@pytest.mark.parametrize(
    "rest", [b"", b"\x00", b"\x09noise", b"\x1e120000,V,4807.038,N,01131.000,E", bytes(999)]
)
def test_an_emergency_without_a_position_is_still_one(rest):
    emergency, _ = Decoder(UNIT).decode(b"\x01\x03" + rest, at(0))
    assert (emergency.kind(), emergency.cause, emergency.lat) == ("emergency", "police", None)


@given(st.sampled_from(Kind), st.text("0123456789.,ANSEWV$*\0", max_size=40).map(str.encode) | st.binary())
def test_any_datagram_gives_an_event(kind, payload):
    assert Decoder(UNIT).decode(kind.value + bytes([len(payload) % 256]) + payload, at(0))


def test_long_text_is_cut_into_full_frames_and_other_scripts_are_refused():
    assert [each.payload for each in text_frames("n\u0303" * 256)] == [b"\xf1" * 255, b"\xf1"]
    with pytest.raises(ValueError, match="Latin-1, which has no '€'"):
        text_frames("5 €")


def test_a_long_route_keeps_exactly_its_turns():
    # It has a leg parallel to the line between its ends, and a street that it drives up and back.
    grid = [(0, 0), (9, 0), (9, 9), (3, 9), (3, 10), (7, 10), (7, 20), (7, 15), (1, 15), (0, 30)]
    turns = [(60 + north / 1000, 25 + east / 500) for north, east in grid]
    dense = [
        (a[0] + (b[0] - a[0]) * step / 40, a[1] + (b[1] - a[1]) * step / 40)
        for a, b in pairwise(turns)
        for step in range(40)
    ]
    frame = route_frame([*dense, turns[-1]])
    assert len(frame.payload) == 249
    assert parse_route(frame) == [pytest.approx(turn, abs=1e-6) for turn in turns]


@given(st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=1, max_size=30))
def test_any_route_fits_with_its_ends(points):
    kept = thin(points)
    assert (kept[0], kept[-1], len(kept)) == (points[0], points[-1], min(len(points), 10))
    assert len(route_frame(points).payload) <= 255


def story(*reports, **options):
    """Each event's kind, and its episode's number."""
    episodes, references, told = Episodes(**options), {}, []
    for seconds, type_ in reports:
        for event in episodes.hear(UNIT, Kind(bytes([1, type_])), None, at(seconds)):
            episodes.apply(event)
            told.append(f"{seconds} {event.kind()} {references.setdefault(event.reference, len(references))}")
    return ", ".join(told)


@pytest.mark.parametrize(
    ("reports", "expected"),
    [
        ([(0, 0), (1, 5)], ""),
        (
            [(0, 1), (1, 1), (2, 5), (3, 5), (4, 1)],
            "0 emergency 0, 1 emergency 0, 2 emergency_ended 0, 4 emergency 1",
        ),
        ([(0, 1), (20, 1), (49, 0), (50, 0)], "0 emergency 0, 20 emergency 0, 50 emergency_ended 0"),
        ([(0, 1), (1, 3)], "0 emergency 0, 1 emergency_ended 0, 1 emergency 1"),
        ([(0, 2), (20, 2), (49, 0), (50, 0)], "0 response_started 0, 50 response_ended 0"),
        ([(0, 4), (1, 3)], "0 response_started 0, 1 response_ended 0, 1 emergency 1"),
        (
            [(0, 1), (599, 1), (1199, 1)],
            "0 emergency 0, 599 emergency 0, 1199 emergency_ended 0, 1199 emergency 1",
        ),
    ],
)
def test_the_types_of_reports_tell_where_an_episode_begins_and_ends(reports, expected):
    assert story(*reports) == expected


def test_time_in_which_nobody_listened_does_not_end_an_emergency():
    assert (
        story((0, 1), (101, 0), (130, 0), listening_since=at(100)) == "0 emergency 0, 130 emergency_ended 0"
    )


async def test_decode_prints_both_sides_of_a_capture():
    frames = [b"\x01\x01\x1e" + RMC, b"\x02\x00", b"\x04\x03\x31" + ROUTE, b"\x09\x09", b"\x01\x05\x44" + RMC]
    status, output, _ = await run_baliza(
        "decode", "triorge", stdin="\n".join(map(bytes.hex, frames)).encode()
    )
    emergency, _, noted, route, rejected, ended, position = map(json.loads, output.splitlines())
    assert (status, emergency["device"], emergency["cause"]) == (0, "triorge:input", "medical")
    assert (noted["name"], route["points"][1]) == ("start_noted", {"lat": -33.87, "lon": 151.21})
    assert (rejected["source"], ended["reference"], position["lat"]) == (
        "line 4",
        emergency["reference"],
        48.1173,
    )
