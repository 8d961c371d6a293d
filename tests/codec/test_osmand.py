from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baliza_codec.osmand import decode

TIME = datetime(2024, 3, 1, 12, tzinfo=UTC)
NOW = TIME + timedelta(seconds=5)
JSON = (
    b'{"location":{"timestamp":"2024-03-01T12:00:00.000Z","coords":{"latitude":40.5,"longitude":-3.25,'
    b'"accuracy":8,"speed":%s,"heading":%s,"altitude":650},"battery":{"level":0.57,"is_charging":false},'
    b'"extras":{%s},"_":"&id=7&lat=40.5&lon=-3.25&"},"device_id":"7"}'
)


@pytest.mark.parametrize(
    "text",
    [
        b"id=7&timestamp=1709294400&lat=40.5&lon=-3.25&speed=10.0&bearing=90.0&altitude=650.0&batt=57.0",
        b"deviceid=7&timestamp=1709294400000&location=40.5%2C-3.25&speed=10&heading=90&batt=57",
        b"id=7&timestamp=2024-03-01T13:00:00+01:00&location=40.5,-3.25&speed=10&heading=90&batt=57",
        b"id=7&timestamp=2024-03-01+12:00:00&lat=40.5&lon=-3.25&speed=1.0E1&heading=90&batt=57",
    ],
)
def test_a_query_and_a_form_give_a_position_and_the_battery(text):
    assert decode(text, b"", NOW) == decode(b"", text, NOW)
    (place, battery), emergency, rejection = decode(text, b"", NOW)
    assert (place.device, place.time, place.lat, place.lon, place.fix) == (
        "osmand:7",
        TIME,
        40.5,
        -3.25,
        True,
    )
    assert (place.speed_kmh, place.course_deg, emergency, rejection) == (18.52, 90, None, None)
    assert (battery.sensor, battery.value, battery.time) == ("battery", 57, TIME)


@pytest.mark.parametrize(("sent", "read"), [((b"10", b"90"), (36, 90)), ((b"-1", b"-1"), (None, None))])
def test_json_speed_is_in_metres_a_second_and_negative_is_unknown(sent, read):
    place, battery = decode(b"", JSON % (*sent, b""), NOW).telemetry
    assert (place.device, place.time, place.lat, place.lon) == ("osmand:7", TIME, 40.5, -3.25)
    assert (place.speed_kmh, place.course_deg, battery.value) == (*read, 57)


def test_zero_zero_is_no_fix():
    (place,) = decode(b"id=7&lat=0.0&lon=0.0", b"", NOW).telemetry
    assert (place.lat, place.fix, place.time, place.speed_kmh) == (None, False, NOW, None)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"lat=1&lon=2", "names no device"),
        (b"id=a/b&lat=1&lon=2", "id 'a/b' is not"),
        (b"id=7", "has no position"),
        (b"id=7&lat=1", "needs both"),
        (b"id=7&lat={0}&lon={1}", "lat '{0}' is not a number"),
        (b"id=7&lat=91&lon=2", "latitude 91.000000 is impossible"),
        (b"id=7&lat=NaN&lon=2", "latitude nan is impossible"),
        (b"id=7&lat=1&lon=2&timestamp=1e99", "timestamp '1e99' is not"),
        (b'{"device_id":', "not valid JSON"),
    ],
)
def test_bad_input_is_rejected_with_its_cause(body, reason):
    telemetry, emergency, rejection = decode(b"", body, NOW)
    assert (telemetry, emergency) == ([], None)
    assert reason in rejection.reason


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (JSON % (b"0", b"0", b'"alarm":"sos"'), ("osmand:7", TIME, 40.5)),
        (b"id=7&alarm=sos", ("osmand:7", NOW, None)),
        (b"id=7&alarm=SOS&lat=91&lon=2&timestamp=1709294400", ("osmand:7", TIME, None)),
        (b"id=7&alarm=sos&lat=1&lon=2&timestamp=soon&speed=x", ("osmand:7", NOW, 1)),
        (b"id=Ana+Ruiz&alarm=sos", ("osmand:unidentified-Ana-Ruiz", NOW, None)),
    ],
)
def test_an_sos_survives_whatever_else_is_wrong(body, expected):
    call = decode(b"", body, NOW).emergency
    assert (call.device, call.time, call.lat) == expected


def test_a_copy_of_an_sos_is_a_new_call_only_much_later():
    first, again, later = (
        decode(b"id=7&alarm=sos&timestamp=1709294400", b"", NOW + timedelta(minutes=minutes)).emergency
        for minutes in (0, 1, 30)
    )
    assert first.reference == again.reference != later.reference


@given(
    st.dictionaries(
        st.sampled_from(["id", "lat", "lon", "location", "timestamp", "speed", "bearing", "batt"]),
        st.text() | st.floats().map(str) | st.datetimes().map(str),
    )
)
def test_no_value_hides_an_sos(fields):
    text = "&".join(f"{name}={value}" for name, value in ({"id": 7} | fields).items())
    telemetry, emergency, rejection = decode(f"{text}&alarm=sos".encode(), b"", NOW)
    assert emergency
    assert bool(telemetry) != bool(rejection)
