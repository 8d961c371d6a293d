"""What vehicles send to the server, as events."""

from collections.abc import Sequence
from datetime import datetime

from baliza_codec.events import Emergency, Event, FrameRejected, SensorReading
from baliza_codec.events.mesh import Heartbeat
from baliza_codec.faults import Fault
from baliza_codec.fixes import position
from baliza_codec.mesh.envelope import Envelope
from baliza_codec.mesh.messages import Distress, Hello, device_of
from baliza_codec.mesh.reading import SENSORS, read

MOST_REASONS = 5


def read_uplink(envelope: Envelope) -> tuple[Hello | Distress, list[Fault]]:
    message, flaws = read(envelope)
    if not isinstance(message, Hello | Distress):
        raise Fault("direction", f"{message.__struct_config__.tag} is for a vehicle, not for the server")
    return message, flaws


def events_of(message: Hello | Distress, now: datetime) -> list[Event]:
    """An event for each emergency, in their order; or at least one for a HELLO."""
    device = device_of(message.unit, message.vehicle)
    if isinstance(message, Distress):
        return [
            Emergency(
                device=device,
                time=now,
                received=now,
                cause=call.cause,
                reference=call.id,
                lat=call.lat,
                lon=call.lon,
                path=message.path,
            )
            for call in message.emergencies
        ]
    events: list[Event] = []
    if message.lat is not None:
        lat, lon = message.lat, message.lon
        events.append(position(device, now, now, lat, lon, fix=True, speed_kmh=message.speed_kmh))
    for sensor in SENSORS:
        if (value := getattr(message, sensor)) is not None:
            events.append(SensorReading(device=device, time=now, received=now, sensor=sensor, value=value))
    return events or [Heartbeat(device=device, time=now, received=now)]


def rejection_of(
    faults: Sequence[Fault], envelope: Envelope, now: datetime, message: Hello | Distress | None = None
) -> FrameRejected:
    """One for the whole datagram. It leaves out the signature, which would let a reader send it again."""
    reasons = list(dict.fromkeys(fault.reason for fault in faults))[:MOST_REASONS]
    device = device_of(message.unit, message.vehicle) if message else None
    text = envelope.body.decode(errors="backslashreplace")
    return Fault(faults[0].code, "; ".join(reasons), faults[0].offset).rejection("mesh", text, now, device)


def decode(datagram: bytes, now: datetime) -> list[Event]:
    """All that a datagram gives at a server that has no keys."""
    envelope = Envelope.of(datagram)
    try:
        message, flaws = read_uplink(envelope)
    except Fault as fault:
        return [rejection_of([fault], envelope, now)]
    return events_of(message, now) + ([rejection_of(flaws, envelope, now, message)] if flaws else [])
