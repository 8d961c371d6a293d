"""A mesh datagram, as the server reads it and as a vehicle does."""

from contextlib import suppress

from baliza_codec import mesh
from baliza_codec.events import Event
from baliza_codec.faults import Fault
from fuzz.properties import NOW, check_events

MODULES = ["mesh/reading.py", "mesh/uplink.py", "mesh/envelope.py"]
_START = b'{"v":1,"unit":"fire-1","vehicle":"7","type":'
SEEDS = [
    _START + b'"HELLO","speed_kmh":42.5,"temperature_c":18,"humidity_pct":61.0,"lat":42.2,"lon":-8.6}',
    _START + b'"HELLO","speed_kmh":NaN,"lat":1e999,"lon":null}\n' + b"0f" * 32,
    _START + b'"EMERGENCY","path":["7","9"],"emergencies":[{"id":"b-1","cause":"manual","lat":1,"lon":2}]}',
    _START + rb'"EMERGENCY","emergencies":[{"id":"\ud800","cause":"\udc00"},{"id":5},[]]}',
    _START + b'"ACK_EMERGENCY","path":["7","9"],"ids":["b-1"]}',
    _START + b'"UPDATE","at":1797624000000,"part":1,"parts":1,"vehicles":[{"vehicle":"7","reachable":true}]}',
]


def run(data: bytes) -> list[Event]:
    events = check_events(mesh.decode(data, NOW))
    assert events, "a datagram gave neither an event nor a rejection"
    envelope = mesh.Envelope.of(data)
    with suppress(Fault):
        envelope.verify("0123456789abcdef")
    try:
        message, _ = mesh.read(envelope)
    except Fault:
        return events
    if isinstance(message, mesh.Distress) and message.acknowledgement().ids:
        for answer in mesh.encode(message.acknowledgement()):
            mesh.read(mesh.Envelope.of(answer))
    return events
