"""A record's elements as sensors: by name where their meaning is known, and otherwise by number."""

from collections.abc import Container
from datetime import datetime
from typing import Any, NamedTuple

from baliza_codec.events import Event, SensorReading
from baliza_codec.events.teltonika import RawElement
from baliza_codec.teltonika.records import SIZES, Record

# A float holds every whole number up to this.
_EXACT = 2**53
HDOP = 182


class Sensor(NamedTuple):
    name: str
    # What the wire's value is divided by. Without it the sensor is on or off.
    divisor: int | None = None
    signed: bool = False
    # Values by which the device says that it couldn't measure.
    errors: Container[int] = ()


_PROBE_ERRORS = (850, 2000, 3000, 4000, 5000)

# By id and size, since families of devices give some ids other meanings, mostly in another size.
KNOWN = {
    **{(number, 1): Sensor(f"input{number}") for number in (1, 2, 3, 4)},
    (179, 1): Sensor("output1"),
    (180, 1): Sensor("output2"),
    (239, 1): Sensor("ignition"),
    (240, 1): Sensor("motion"),
    (246, 1): Sensor("towing"),
    (249, 1): Sensor("jamming"),
    (251, 1): Sensor("idling"),
    (252, 1): Sensor("unplugged"),
    (21, 1): Sensor("signal_bars", 1),
    # In percent, under the name that phones use, so that one rule serves both.
    (113, 1): Sensor("battery", 1),
    (9, 2): Sensor("analog1_v", 1000),
    (66, 2): Sensor("supply_v", 1000),
    (67, 2): Sensor("battery_v", 1000),
    (68, 2): Sensor("battery_a", 1000),
    (24, 2): Sensor("speed_kmh", 1),
    (181, 2): Sensor("pdop", 10),
    (HDOP, 2): Sensor("hdop", 10),
    (16, 4): Sensor("odometer_km", 1000),
    (199, 4): Sensor("trip_km", 1000),
    **{
        (71 + number, size): Sensor(f"temperature{number}_c", 10, True, _PROBE_ERRORS)
        for number in (1, 2, 3, 4)
        for size in (2, 4)
    },
}


def readings(
    device: str, time: datetime, now: datetime, record: Record, before: Record | None = None
) -> list[Event]:
    """Of every element, or of those that differ from `before` and the one that caused the record."""
    events: list[Event] = []
    cause = record.event
    for index, group in enumerate(record.groups):
        old = before.groups[index] if before else ()
        if not group or (group == old and not cause):
            continue
        size, known = SIZES[index], len(old)
        for at in range(0, len(group), 2):
            element, raw = group[at], group[at + 1]
            if at < known and old[at + 1] == raw and old[at] == element != cause:
                continue
            add_element(events, device, time, now, element, size, raw)
    return events


def add_element(
    events: list[Event], device: str, time: datetime, now: datetime, element: int, size: int, raw: Any
) -> None:
    if not size or raw > _EXACT:
        data = f"{raw:016x}" if size else raw.hex()
        events.append(RawElement(device=device, time=time, received=now, element=element, data=data))
    if size:
        name, value = _reading(element, size, raw)
        events.append(SensorReading(device=device, time=time, received=now, sensor=name, value=value))


def plain_number(element: int, size: int) -> tuple[str, int | None]:
    """Its name and divisor, if its only event is always a reading of the wire's value divided by that."""
    name, divisor, signed, errors = KNOWN.get((element, size)) or Sensor(f"io{element}", 1)
    return name, None if signed or errors or size in (0, 8) else divisor


def _reading(element: int, size: int, raw: int) -> tuple[str, bool | float]:
    if sensor := KNOWN.get((element, size)):
        name, divisor, signed, errors = sensor
        if divisor is None:
            return name, bool(raw)
        if raw not in errors:
            negative = signed and raw >> 8 * size - 1
            return name, (raw - (1 << 8 * size) if negative else raw) / divisor
    return f"io{element}", float(raw)
