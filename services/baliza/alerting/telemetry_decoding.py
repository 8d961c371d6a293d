"""Decodes no more of a telemetry message than the rules look at. The projector sets aside what is faulty."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import TypeAlias

import msgspec

from baliza_codec.events import Event, Position, SensorReading
from baliza_codec.events.base import DeviceId, Latitude, Longitude
from baliza_runtime.log.messages import UNREADABLE, Message

# About 700 positions.
PART_BYTES = 150_000


class Fix(msgspec.Struct, tag_field="kind", tag=Position.kind(), gc=False):
    """What the rules read of a position. Its times are still text."""

    time: str
    received: str
    device: DeviceId
    lat: Latitude | None
    lon: Longitude | None
    speed_kmh: float | None
    fix: bool
    future: bool = False
    accuracy_m: float | None = None

    def position(self, time: datetime, received: datetime) -> Position:
        return Position(
            time=time,
            received=received,
            device=self.device,
            lat=self.lat,
            lon=self.lon,
            speed_kmh=self.speed_kmh,
            course_deg=None,
            fix=self.fix,
            future=self.future,
            accuracy_m=self.accuracy_m,
        )


class Heard(msgspec.Struct, gc=False):
    """A report that no rule judges, and which only shows that its device is alive."""

    received: str
    device: DeviceId


Decoded: TypeAlias = Sequence[Fix] | Sequence[Heard] | Sequence[Event]
_fixes = msgspec.json.Decoder(list[Fix])
_heard = msgspec.json.Decoder(list[Heard])


def parts_of(message: Message) -> Iterator[Message]:
    """A large message as several of about equal size. One that is laid out unusually stays whole."""
    data, start = message.data, 1
    size = len(data) // (len(data) // PART_BYTES + 1)
    # No JSON string can hold this, since its quotes would be escaped.
    between = b',{"kind":"%b",' % message.kind.encode()
    while data[:1] == b"[" and (end := data.find(between, start + size)) > 0:
        yield replace(message, data=b"".join((b"[", memoryview(data)[start:end], b"]")))
        start = end + 1
    yield message if start == 1 else replace(message, data=b"[" + memoryview(data)[start:])


def decode(message: Message, sensors: Collection[str]) -> Decoded:
    """`sensors` are those that a rule names."""
    with suppress(*UNREADABLE):
        if message.kind == Position.kind():
            return _fixes.decode(message.data)
        if not (message.kind == SensorReading.kind() and _may_name(message.data, sensors)):
            return _heard.decode(message.data)
    return message.open().events


def _may_name(data: bytes, sensors: Collection[str]) -> bool:
    """An escape can spell any name."""
    return bool(sensors) and (b"\\" in data or any(b'"%b"' % name.encode() in data for name in sensors))
