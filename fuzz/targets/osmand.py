"""An OsmAnd request: its query, a line feed and its body."""

from baliza_codec import osmand
from baliza_codec.events import Event
from fuzz.properties import NOW, check_events

MODULES = ["osmand.py"]
SEEDS = [
    b"id=7&timestamp=1709294400&lat=40.5&lon=-3.25&speed=10.0&bearing=90.0&batt=57.0&valid=1",
    b"\ndeviceid=7&timestamp=1709294400000&location=40.5%2C-3.25&speed=nan&heading=1e2&alarm=sos",
    b"id=7&alarm=sos\ntimestamp=2024-03-01T13:00:00+01:00&lat=inf&lon=0",
    b"id=%ED%A0%80&alarm=sos&timestamp=0001-01-01T00:00:00%2B23:59",
    b'\n{"location":{"timestamp":"2024-03-01T12:00:00.000Z","coords":{"latitude":40.5,"longitude":-3.25,'
    b'"speed":10,"heading":-1},"battery":{"level":0.57},"extras":{"alarm":"sos"}},"device_id":"\\u0037"}',
]


def run(data: bytes) -> list[Event]:
    query, _, body = data.partition(b"\n")
    telemetry, emergency, rejection = osmand.decode(query, body, NOW)
    assert telemetry or rejection, "a request gave neither a position nor a rejection"
    return check_events([*telemetry, emergency, rejection])
