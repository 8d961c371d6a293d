from datetime import UTC, datetime

import pytest

from baliza_codec import tracker
from baliza_codec.events import HistoryEmpty, Position, SensorReading
from tests.codec.tracker_samples import DEVICE, NOW, RECORD, TIME, decode, events, kinds

AT_FIX = {"device": DEVICE, "time": TIME, "received": NOW}


def live(record):
    return f"13 {4 + len(bytes.fromhex(record)):02X} 0007 0000 {record}"


def block(records):
    return "13 FE 0000 0009" + bytes.fromhex(records).ljust(250, b"\xff").hex()


def rally(records):
    return f"15 {4 + len(bytes.fromhex(records)):04X} 0000 0009 {records}"


@pytest.mark.parametrize("more", ["", "2A", "2A 010203"], ids=["13 bytes", "14 bytes", "extended"])
def test_a_live_record_gives_a_position_and_the_ignition(more):
    assert events(live(RECORD + more)) == [
        Position(
            lat=-33.45,
            lon=-70.66,
            speed_kmh=18.52,
            course_deg=225,
            fix=True,
            hdop=9,
            live_sequence=7,
            **AT_FIX,
        ),
        SensorReading(sensor="ignition", value=True, **AT_FIX),
    ]


def test_only_a_live_record_with_its_bit_set_asks_for_an_acknowledgement():
    asking = RECORD[:-2] + "34"
    asks = [decode(data).wants_acknowledgement for data in (live(asking), live(RECORD), block(asking))]
    assert asks == [True, False, False]


@pytest.mark.parametrize(
    ("now", "year", "future"),
    [
        ("2024-12-31", 2021, False),
        ("2025-03-01", 2021, False),
        ("2025-03-05", 2025, False),
        ("2025-03-04", 2025, True),
    ],
)
def test_the_year_is_the_latest_that_is_not_ahead_by_over_a_day(now, year, future):
    position = events(live(RECORD), now=datetime.fromisoformat(now).replace(tzinfo=UTC))[0]
    assert (position.time, position.future) == (TIME.replace(year=year), future)


def test_no_receiver_is_a_position_without_coordinates():
    position = events(live("25 187F FFFF FFFF 7F 7F FF FF 22 30"))[0]
    assert position == Position(
        lat=None, lon=None, speed_kmh=None, course_deg=None, fix=False, live_sequence=7, **AT_FIX
    )


def test_one_zero_byte_means_no_records():
    assert events("13 05 0000 0009 00") == [
        HistoryEmpty(device=DEVICE, time=NOW, received=NOW, request_sequence=9)
    ]


def test_a_block_carries_over_what_its_short_records_leave_out():
    got = events(block(f"{RECORD} 05 1C07 6BD0 9AB0 05 09 45 20 65 24"))
    positions, ignitions = got[::2], got[1::2]
    assert [(p.time.strftime("%d %X"), p.lat, p.speed_kmh, p.fix) for p in positions] == [
        ("04 05:06:07", -33.45, 18.52, True),
        ("04 05:07:00", -33.46, 9.26, True),
        ("04 05:08:00", -33.46, 9.26, True),
        ("04 05:09:00", -33.46, 9.26, False),
    ]
    assert [reading.value for reading in ignitions] == [True, True, False, True]
    assert {(p.history, p.request_sequence) for p in positions} == {(True, 9)}


def test_a_block_that_passes_midnight_moves_on_a_day():
    got = events(block("37 EC0F 6978 9AB0 0A 89 A1 46 0A 30 40 00 40 04"))
    assert [p.time.strftime("%d %H:%M") for p in got[::2]] == ["01 23:59", "02 00:00", "02 00:01"]


@pytest.mark.parametrize(
    ("quality", "lat", "lon", "hdop"),
    [("24", -(33 + 27.0003 / 60), -(70 + 39.6006 / 60), None), ("64", -33.45, -70.66, 100)],
)
def test_in_a_rally_block_an_hdop_under_100_is_one_more_decimal(quality, lat, lon, hdop):
    position = events(rally(f"25 187F 6978 9AB0 0A {quality} A1 46 22 30 FF"))[0]
    assert (position.lat, position.lon, position.hdop) == pytest.approx((lat, lon, hdop), abs=1e-12)


def test_a_clock_and_a_long_rally_block_share_a_frame():
    uplink = decode("15 00 5F5E1000" + rally(RECORD + "FF" * 300))
    assert kinds(uplink) == ["clock_reading", "position", "sensor_reading"]


@pytest.mark.parametrize(
    ("data", "code", "offset", "positions"),
    [
        (live(RECORD[:-2] + "D0"), "date", 13, 0),
        (live("38" + RECORD[2:]), "date", 13, 0),
        (live(RECORD[:-2]), "truncated", 13, 0),
        (block("45 20"), "syntax", 13, 0),
        (block(f"{RECORD} 05 1C07 EA60 9AB0 05 09 05 2007 6BD0 9AB0 05 09"), "coordinate", 26, 2),
        (rally(f"{RECORD} 05 1C07"), "truncated", 27, 1),
    ],
)
def test_a_bad_record_is_rejected_and_the_others_are_kept(data, code, offset, positions):
    uplink = decode(data)
    assert (uplink.rejection.code, uplink.rejection.offset) == (code, offset)
    assert kinds(uplink).count("position") == positions


def test_encoders_write_the_specified_bytes():
    fix = {"speed_kmh": 18.52, "course_deg": 225, "hdop": 9}
    record = tracker.legacy_record(TIME, -33.45, -70.66, **fix)
    parked = tracker.legacy_record(TIME.replace(minute=8), -33.45, -70.66, ignition=False, **fix)
    assert tracker.legacy_subframe(record, live_sequence=7) == bytes.fromhex(live(RECORD))
    assert tracker.history_subframe([record, parked], request_sequence=9) == bytes.fromhex(
        block(f"{RECORD} 4520")
    )
    assert tracker.history_subframe([record], request_sequence=9, rally=True) == bytes.fromhex(
        rally(f"{RECORD} FF")
    )
    assert tracker.history_subframe([], request_sequence=9) == bytes.fromhex("13 05 0000 0009 00")
