import math
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from baliza_codec.tracker import Decoder
from baliza_sim.tracker import drive, fleet, read_route
from baliza_sim.tracker.fleet import imei_of
from baliza_sim.tracker.link import live_sequence

START = datetime(2024, 5, 1, 12, tzinfo=UTC)
LINES = [
    "$GPRMC,235958,A,4213.2000,N,00839.0000,W,10.0,68.0,311213,,",
    "$GPGGA,235958,4213.2000,N,00839.0000,W,1,10,0.8,13.6,M,52.1,M,,",
    "$GPRMC,235958.5,A,4213.2010,N,00839.0000,W,10.0,68.0,311213,,",
    "$GPRMC,000008,V,,,,,,,010114,,",
    "$GPRMC,,V,,,,,,,,,",
    "rubbish",
    "$GPRMC,000028,A,4213.8000,N,00839.0000,W,,,010114,,",
]


def events(plan, kind="position", now=START + timedelta(days=1)):
    uplinks = [Decoder().decode(transmission.frame, now) for transmission in plan]
    assert [uplink.rejection for uplink in uplinks] == [None] * len(uplinks)
    return [event for uplink in uplinks for event in uplink.events if event.kind() == kind]


def metres(one, other):
    east = ((one[1] - other[1] + 180) % 360 - 180) * math.cos(math.radians(one[0]))
    return math.hypot(one[0] - other[0], east) * 111_195


def plan(serials=range(10, 12), centre=(60.17, 24.94), **options):
    return list(fleet(serials, centre, START, **{"interval_s": 5, "duration_s": 12, **options}))


def test_a_fleet_spreads_its_reports_over_each_interval():
    assert [sent[:2] for sent in plan()] == [(0, 10), (2.5, 11), (5, 10), (7.5, 11), (10, 10)]
    assert [(p.time.second, p.live_sequence) for p in events(plan())] == [
        (0, 1),
        (2, 1),
        (5, 2),
        (7, 2),
        (10, 3),
    ]


def test_a_run_shorter_than_the_interval_hears_from_every_vehicle():
    assert [sent[:2] for sent in plan(duration_s=1)] == [(0, 10), (0.5, 11)]


def test_each_vehicle_begins_with_its_connection_and_its_sensors():
    assert [event.imei for event in events(plan(), "connection")] == ["000000000000109", "000000000000117"]
    assert [event.sensor for event in events(plan()[:1], "sensor_reading")] == [
        "ignition",
        "motion",
        "probe1",
    ]


def test_the_seed_decides_the_movement():
    assert plan(seed=3) == plan(seed=3) != plan(seed=4)


@pytest.mark.parametrize("centre", [(60.17, 24.94), (-16.8, 179.99)])
def test_a_vehicle_moves_as_fast_as_it_says_and_stays_near_the_centre(centre):
    positions = events(plan(range(1, 2), centre, duration_s=7200))
    for before, after in pairwise(positions):
        moved = metres((before.lat, before.lon), (after.lat, after.lon))
        assert moved == pytest.approx(after.speed_kmh / 3.6 * 5, abs=5)
        assert metres(centre, (after.lat, after.lon)) < 5200
    assert min(p.speed_kmh for p in positions) == 0 < max(p.speed_kmh for p in positions) <= 91


def test_an_imei_ends_in_its_luhn_digit():
    assert imei_of(49015420323751) == "490154203237518"


def test_the_live_sequence_wraps_past_zero():
    assert [live_sequence(index) for index in (0, 65534, 65535)] == [1, 65535, 1]


def test_a_drive_keeps_the_files_times_and_counts_what_it_cannot_send():
    route = read_route(enumerate(LINES, 1))
    assert (route.skipped, route.first_skipped[:20]) == (3, "line 3: an earlier s")
    assert [(p.time.isoformat(), p.lat, p.fix) for p in events(drive(route, 7))] == [
        ("2013-12-31T23:59:58+00:00", 42.22, True),
        ("2014-01-01T00:00:08+00:00", None, False),
        ("2014-01-01T00:00:28+00:00", 42.23, True),
    ]


@pytest.mark.parametrize(
    ("speed", "dues", "offsets"),
    [(None, [0, 0, 0], [-30, -20, 0]), (1, [0, 10, 30], [0, 10, 30]), (10, [0, 1, 3], [-27, -17, 3])],
)
def test_shifted_times_are_as_recent_as_the_pace_allows(speed, dues, offsets):
    sent = drive(read_route(enumerate(LINES)), 7, speed=speed, now=START)
    assert [transmission.due_s for transmission in sent] == dues
    assert [(p.time - START).total_seconds() for p in events(sent)] == offsets


def test_a_real_drive_gives_every_fix_within_two_metres_in_any_order(corpus):
    lines = (corpus / "nmea/drive.nmea").read_text().splitlines()
    route = read_route(enumerate(lines))
    ordered, shuffled = drive(route, 7), drive(route, 7, shuffle_seed=1)
    assert ordered != shuffled
    assert sorted(ordered) == sorted(shuffled)
    sentences = [line.split(",") for line in lines if line.startswith("$GPRMC")]
    assert len(sentences) == 4469
    for position, fields in zip(events(ordered), sentences, strict=True):
        lat = int(fields[3][:2]) + float(fields[3][2:]) / 60
        lon = -int(fields[5][:3]) - float(fields[5][3:]) / 60
        assert metres((lat, lon), (position.lat, position.lon)) < 2
        assert position.time.strftime("%H%M%S %d%m%y") == f"{fields[1]} {fields[9]}"
