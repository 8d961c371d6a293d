"""Events for tests."""

from datetime import UTC, datetime, timedelta

from baliza_codec.events import Position, SensorReading, TextReceived

NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def position(seconds=0, device="tracker:1", **fields):
    usual = {
        "received": at(seconds + 1),
        "lat": 42.0,
        "lon": -8.0,
        "speed_kmh": 50.0,
        "course_deg": 90.0,
        "fix": True,
    }
    return Position(device=device, time=at(seconds), **usual | fields)


def reading(seconds, sensor, value, device="tracker:1", **fields):
    return SensorReading(
        device=device, time=at(seconds), sensor=sensor, value=value, **{"received": at(seconds + 1)} | fields
    )


def text(seconds, words, device="tracker:1", **fields):
    return TextReceived(device=device, time=at(seconds), text=words, **{"received": at(seconds + 1)} | fields)
