"""A tracker's datagram: a byte of options, the start byte, and the subframes."""

from typing import Literal

from baliza_codec import tracker
from baliza_codec.events import Event
from fuzz.properties import NOW, check_events

_PARTS = ("decoder", "uplink", "layout", "gps", "legacy", "messages", "sensors")
MODULES = [f"tracker/{name}.py" for name in _PARTS]
SERIAL = 66051
_LENGTHS: tuple[Literal["exact", "short", "zero"], ...] = ("exact", "short", "zero", "exact")
_GPS = "0007 0000 A16978 469AB0 AD 0A 89 60406ABF"
_RECORD = "25 187F 6978 9AB0 0A 89 A1 46 22 30"
SUBFRAMES = [
    *map(
        bytes.fromhex,
        [
            f"11 00 {_GPS}",
            f"11 11 {_GPS} D1 A2 01 01D1",
            f"11 15 {_GPS} C001 D701",
            f"13 11 0007 0000 {_RECORD}",
            f"13 FE 0000 0009 {_RECORD}" + "FF" * 237,
            "0A 7C 5446 4F4B 3334 0D",
            "0B 23 0004 FF0D02 0E",
            "04 0005 0005 40 4F4B",
            "15 04 5F5E1000",
            "20 04 5F5E1000",
        ],
    ),
    tracker.gps_subframe(NOW, 42.22, -8.65, calendar=True),
    tracker.connection_subframe("123456789012345"),
    *(
        tracker.history_subframe([tracker.legacy_record(NOW, 42.22, -8.65, rally=rally)] * 3, rally=rally)
        for rally in (False, True)
    ),
]
SEEDS = [bytes([options, 0]) + each for each in SUBFRAMES for options in (0, 6)]


def framed(options: int, start: int, subframes: bytes) -> bytes:
    """With the length and the checksum that a mutation would almost never find."""
    return tracker.transport_frame(SERIAL, subframes, start=start, length=_LENGTHS[options & 3])


def run(data: bytes) -> list[Event]:
    options, start = data[:2].ljust(2, b"\0")
    decoder = tracker.Decoder(readings={SERIAL: tracker.READINGS[(options >> 2 & 3) % len(tracker.READINGS)]})
    datagram = data[1:] if options & 0x10 else framed(options, start, data[2:])
    if options & 0x20:
        datagram += datagram if options & 0x40 else data[2:]
    uplink = decoder.decode(datagram, NOW)
    events = check_events([*uplink.events, uplink.rejection])
    assert uplink.serial is not None or uplink.rejection, "a bad frame was dropped without a rejection"
    return events
