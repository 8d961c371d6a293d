from datetime import timedelta

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baliza_codec.teltonika.emergencies import alarms_and_crashes
from baliza_codec.teltonika.periodic import PeriodicTelemetry
from baliza_codec.teltonika.records import read_records
from baliza_codec.teltonika.telemetry import Telemetry, legible
from baliza_sim.teltonika import CODECS, Record, vehicle_elements, wire
from tests.support.teltonika import DEVICE, at

NOW = at(3000)
ROLLOVER_SECONDS = 1024 * 7 * 86_400
# By id and size: on or off, divided, the HDOP, signed with errors, unknown, too long for a float, and raw.
KEYS = [(239, 1), (236, 1), (66, 2), (182, 2), (182, 1), (72, 2), (16, 4), (5, 4), (78, 8), (7, 3), (0, 1)]
# Each field's usual value, and then those at and beyond its limits.
FIELDS = {
    "lat": (40.5, 0, -90, 90.0000001),
    "lon": (-3.25, 0, 180, -180.0000001),
    "altitude_m": (650, 0, -5000, -5001),
    "satellites": (9, 0, 0, 1),
    "event": (0, 66, 236),
}


def a_record(random, codec, seconds, keys):
    fields = {name: random.choice(all) if random.random() < 0.1 else all[0] for name, all in FIELDS.items()}
    if random.random() < 0.03:
        fields["lat"] = fields["lon"] = 0
    values = {key: random.choice([1, 1, 1, 0, 3000, -1]) % 256**size for key, size in keys}
    elements = {key: values[key].to_bytes(size) for key, size in keys if size != 3 or codec.count_bytes == 2}
    data = wire.encode_record(Record(at(seconds), speed_kmh=50, elements=elements, **fields), codec)
    return data[:19] + random.choice([90, 90, 359, 360, 361]).to_bytes(2) + data[21:]


def packets(random, codec):
    seconds = random.choice([0, 0, 0, 0, 3590, 3000 - ROLLOVER_SECONDS])
    keys = None
    for _ in range(12):
        records = []
        for _ in range(random.choice([1, 1, 2, 4])):
            if keys is None or random.random() < 0.04:
                keys = list(dict(random.sample(KEYS, random.randrange(6))).items())
            seconds += random.choice([1] * 12 + [0.001, 0, -1, -3, 299, 300, 600])
            records.append(a_record(random, codec, seconds, keys))
        body = bytearray(wire.data_field(records, codec))
        if random.random() < 0.1:
            body[random.randrange(len(body))] = random.choice([0, 1, 255])
        yield bytes(body)


def as_stored(result):
    events, impossible = result
    return msgspec.json.encode(events), [(fault.reason, record) for fault, record in impossible]


@settings(max_examples=300, deadline=None)
@given(st.randoms(use_true_random=True), st.sampled_from(list(CODECS.values())), st.integers(1, 3))
def test_the_short_way_gives_the_events_of_the_long_one(random, codec, waiting):
    plain, periodic, bodies = Telemetry(DEVICE), PeriodicTelemetry(DEVICE), list(packets(random, codec))
    for first in range(0, len(bodies), waiting):
        for body, fitting in [(body, periodic.fitting(body)) for body in bodies[first : first + waiting]]:
            contents = read_records(body)
            if fitting:
                assert (contents.number, contents.fault) == (body[1], None)
                assert not alarms_and_crashes(DEVICE, contents.records, NOW)
            if contents.number is not None:
                expected = as_stored(plain.read(legible(contents), NOW))
                assert as_stored(periodic.read_packet(body, fitting, NOW)) == expected


@pytest.mark.parametrize("codec", CODECS.values(), ids=CODECS)
def test_a_moving_vehicles_packets_take_the_short_way_after_the_first(codec, monkeypatch):
    def body(*seconds):
        records = [
            Record(at(n), 40.5, -3.25, 650, 90, 9, 50, vehicle_elements(True, n * 14)) for n in seconds
        ]
        return wire.data_field([wire.encode_record(each, codec) for each in records], codec)

    telemetry, second = PeriodicTelemetry(DEVICE), body(1, 2)
    telemetry.read_packet(body(0), None, NOW)
    monkeypatch.delattr(Telemetry, "read")
    events, _ = telemetry.read_packet(second, telemetry.fitting(second), NOW)

    assert [(each.time - at(0), each.lat, each.hdop) for each in events[:2]] == [
        (timedelta(seconds=1), 40.5, 0.8),
        (timedelta(seconds=2), 40.5, 0.8),
    ]
    assert [(each.sensor, each.value) for each in events[2:]] == [
        ("odometer_km", 0.014),
        ("odometer_km", 0.028),
    ]
