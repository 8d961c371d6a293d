"""Two read sizes and a packet's body. It is tried in a right frame, and raw as a stream and a datagram."""

from collections.abc import Iterable
from contextlib import suppress

from baliza_codec.events import Event
from baliza_codec.faults import Fault
from baliza_codec.registry.fleet import TeltonikaOptions
from baliza_codec.teltonika import framing
from baliza_codec.teltonika.emergencies import alarms_and_crashes
from baliza_codec.teltonika.messages import CODEC_12, read_message
from baliza_codec.teltonika.panic_inputs import PanicInputs
from baliza_codec.teltonika.periodic import PeriodicTelemetry
from baliza_codec.teltonika.records import read_records
from baliza_codec.teltonika.salvage import credible
from baliza_codec.teltonika.telemetry import Telemetry, legible
from fuzz.properties import NOW, check_events, reads

MODULES = ["teltonika/*.py"]
_DEVICE = "teltonika:356307042441013"
_LOGIN = b"\0\x0f356307042441013"
_PLACE = "00 fe1016e0 1823cf40 028a 005a 09 0032"
_PRESS = f"0000018df9e2b200 {_PLACE} 01 02 01 0101 01 423039 00 00"
_BODIES = [
    f"08 03 {_PRESS} 0000018df9e2b5e8 {_PLACE} ec 02 02 0100 ec01 00 00 00 {_PRESS} 03",
    f"8e 01 0000018df9e2b200 {_PLACE} 00f7 0003 0001 00f701 0000 0000"
    "0001 004e ffeeddccbbaa9988 0001 0100 0002 4142 01",
    f"10 01 0000018df9e2b200 {_PLACE} 0048 05 01 00 00 01 0048 ffffff9c 00 01",
    "0c 01 06 00000002 4f4b 01",
]
SEEDS = [b"\0\x07" + bytes.fromhex(body) for body in _BODIES]
SEEDS.append(b"\2\x40" + _LOGIN + b"\xff" + framing.packet(SEEDS[0][2:]))
SEEDS.append(b"\0\0\0\x18\xca\xfe\1\5" + _LOGIN + b"\x08\0\0")


def _frames(chunks: Iterable[bytes]) -> list[object]:
    framer = framing.Framer()
    frames = [frame for chunk in chunks for frame in framer.feed(chunk)] + framer.flush()
    return [each.fault.reason if isinstance(each, framing.BadFrame) else each for each in frames]


def _events(body: bytes) -> list[Event]:
    if body.startswith(CODEC_12):
        with suppress(Fault):
            return [read_message(body).event(_DEVICE, NOW)]
    contents = read_records(body)
    assert contents.fault or len(contents.records) == contents.number, "records went missing without a fault"
    records, telemetry, inputs = legible(contents), Telemetry(_DEVICE), PanicInputs()
    events: list[Event] = [*alarms_and_crashes(_DEVICE, credible(body, contents), NOW)]
    for part in (records[1:], records):
        reported, impossible = telemetry.read(part, NOW)
        places = sum(event.kind() == "position" for event in reported)
        assert places + len(impossible) == len(part), "a record gave neither a position nor a rejection"
        events += reported
        events += inputs.read(_DEVICE, TeltonikaOptions(panic_input=1), part, NOW)
    _check_the_short_way(body[:1], [record.raw for record in records[:8]])
    return events


def _check_the_short_way(codec: bytes, records: list[bytes]) -> None:
    plain, periodic = Telemetry(_DEVICE), PeriodicTelemetry(_DEVICE)
    for record in records:
        body = codec + b"\1" + record + b"\1"
        expected, _ = plain.read(legible(read_records(body)), NOW)
        events, _ = periodic.read_packet(body, periodic.fitting(body), NOW)
        assert events == expected, "the short way gave other events"


def run(data: bytes) -> list[Event]:
    sizes, body = data[:2], data[2:]
    assert _frames(reads(body, sizes)) == _frames([body]), "the frames depend on where the reads break"
    assert _frames(reads(_LOGIN + framing.packet(body), sizes))[1:] == [body], "a right packet was refused"
    with suppress(Fault):
        body = framing.read_datagram(body).body
    return check_events(_events(body))
