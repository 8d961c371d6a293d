"""Every kind of event in the log."""

from baliza_codec.events.base import STREAMS, Event, Stream, stable_id
from baliza_codec.events.reports import (
    ClockReading,
    Connection,
    DeviceReply,
    FrameRejected,
    HistoryEmpty,
    Position,
    Report,
    SensorReading,
    SerialData,
    TextReceived,
)
from baliza_codec.events.system import EventSetAside, RegistryChanged

__all__ = [
    "KINDS",
    "STREAMS",
    "ClockReading",
    "Connection",
    "DeviceReply",
    "Event",
    "EventSetAside",
    "FrameRejected",
    "HistoryEmpty",
    "Position",
    "RegistryChanged",
    "Report",
    "SensorReading",
    "SerialData",
    "Stream",
    "TextReceived",
    "stable_id",
]


def _tagged(base: type[Event]) -> dict[str, type[Event]]:
    # A class without an identity only holds what its subclasses share.
    found = {base.kind(): base} if hasattr(base, "IDENTITY") else {}
    for subclass in base.__subclasses__():
        found |= _tagged(subclass)
    return found


KINDS: dict[str, type[Event]] = _tagged(Event)
