"""Frames written out from the specification, without the encoders under test."""

from datetime import UTC, datetime
from functools import reduce
from operator import xor

from baliza_codec.tracker import Decoder

NOW = datetime(2021, 3, 4, 5, 10, tzinfo=UTC)
DEVICE = "tracker:66051"
# Record 7: 33°27.000' S, 70°39.600' W, course 180, 10 knots, a fix, HDOP 9.
PLACE = "0007 0000 A16978 469AB0 AD 0A 89"
TIME = datetime(2021, 3, 4, 5, 6, 7, tzinfo=UTC)
BODY = f"{PLACE} 60406ABF"
GPS = f"11 00 {BODY}"
# 05:06:07 on 4 March of a year that is 1 modulo 4, the same place, course 225, ignition on.
RECORD = "25 187F 6978 9AB0 0A 89 A1 46 22 30"


def frame(data, *, less=0, length=None, serial="00010203"):
    """A big-endian frame with an XOR, around subframes in hex."""
    body = bytes.fromhex(serial + data)
    head = b"\0" + (len(body) + 1 - less if length is None else length).to_bytes(2) + body
    return head + bytes([reduce(xor, head)])


def decode(data, reading=None, now=NOW):
    return Decoder(readings={0x010203: reading} if reading else None).decode(frame(data), now)


def events(data, reading=None, now=NOW):
    uplink = decode(data, reading, now)
    assert uplink.rejection is None
    return uplink.events


def kinds(uplink):
    return [event.kind() for event in uplink.events]
