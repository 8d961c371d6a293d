from datetime import UTC, datetime, timedelta

import pytest

from baliza_codec import fixes
from baliza_codec.faults import Fault

NOW = datetime(2019, 4, 7, 12, tzinfo=UTC)


def position(time=NOW, lat=42.0, lon=-8.0, **fields):
    return fixes.position("tracker:1", time, NOW, lat, lon, fix=True, **fields)


def test_a_knot_is_1852_metres_an_hour():
    assert fixes.knots_to_kmh(60) == 111.12
    assert fixes.kmh_to_knots(111.12) == 60


@pytest.mark.parametrize(
    ("sent", "kept"),
    [((0, 0), (None, None)), ((None, 3), (None, None)), ((0, 3), (0, 3)), ((-90, 180), (-90, 180))],
)
def test_zero_zero_is_no_coordinates(sent, kept):
    made = position(NOW, *sent)
    assert (made.lat, made.lon) == kept
    assert made.trusted == (kept[0] is not None)


@pytest.mark.parametrize(("lat", "lon"), [(90.001, 0), (1, -180.001), (float("nan"), 1)])
def test_coordinates_off_the_earth_are_a_fault(lat, lon):
    with pytest.raises(Fault, match="is impossible") as raised:
        position(NOW, lat, lon)
    assert raised.value.code == "coordinate"


@pytest.mark.parametrize(("sent", "kept"), [(359.9, 359.9), (360, 0), (364, None), (-1, None), (None, None)])
def test_a_course_off_the_compass_is_unknown(sent, kept):
    assert position(course_deg=sent).course_deg == kept


@pytest.mark.parametrize(("ahead_s", "future"), [(600, False), (601, True)])
def test_more_than_ten_minutes_ahead_is_kept_and_flagged(ahead_s, future):
    time = NOW + timedelta(seconds=ahead_s)
    assert (position(time).time, position(time).future) == (time, future)


@pytest.mark.parametrize(
    ("sent", "kept", "rollover", "future"),
    [
        ("1999-08-22T12:00:00Z", "2019-04-07T12:00:00Z", True, False),
        ("1980-01-06T11:00:00Z", "2019-04-07T11:00:00Z", True, False),
        ("1999-08-21T12:00:00Z", "2019-04-06T12:00:00Z", True, False),
        ("1999-08-23T12:00:00Z", "2019-04-08T12:00:00Z", True, True),
        ("1999-08-21T11:59:59Z", "1999-08-21T11:59:59Z", False, False),
        ("1999-08-23T12:00:01Z", "1999-08-23T12:00:01Z", False, False),
        ("2019-04-07T11:00:00Z", "2019-04-07T11:00:00Z", False, False),
    ],
)
def test_a_live_fix_whole_gps_epochs_behind_is_corrected(sent, kept, rollover, future):
    made = position(datetime.fromisoformat(sent))
    assert (made.time, made.rollover, made.future) == (datetime.fromisoformat(kept), rollover, future)


def test_history_is_never_taken_for_a_rollover():
    time = datetime(1999, 8, 22, 12, tzinfo=UTC)
    made = position(time, history=True)
    assert (made.time, made.rollover) == (time, False)
