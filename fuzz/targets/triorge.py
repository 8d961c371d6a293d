"""One unit's datagrams, each after a byte that gives the pause before it. An odd one repairs its length."""

from datetime import timedelta

from baliza_codec import triorge
from baliza_codec.events import Emergency, Event
from fuzz.properties import NOW, check_events

MODULES = ["triorge/*.py"]
_BETWEEN = b"\xfa\xfb"
_RMC = b"$GPRMC,101530.25,A,4213.2000,N,00839.0000,W,10.0,67.5,311213,,"
SEEDS = [
    _BETWEEN.join(b"\x09\x01%c\0%b" % (kind, _RMC) for kind in (1, 1, 0, 2, 2, 3, 4, 5)),
    b"\x01\x01\x00\x00235959,A,4213.2000,N,00839.0000,W",
    b"\x00\x01\x03\x1e4213.2000,N,00839.0000,W",
    b"\x01\x04\x03\x004213.2000,N,00839.0000,W,3352.2000,S,15112.6000,E",
    _BETWEEN.join([b"\0\x04\x00\x04Ca\xf1a", b"\0\x02\x01", b"\0\x01\x05"]),
]


def run(data: bytes) -> list[Event]:
    decoder, now, events = triorge.Decoder("triorge:192.0.2.7"), NOW, []
    for piece in filter(None, data.split(_BETWEEN)):
        now += timedelta(seconds=piece[0] * 4)
        frame = bytearray(piece[1:])
        if piece[0] & 1 and len(frame) > 2:
            frame[2] = min(len(frame) - 3, 255)
        said = check_events(decoder.decode(bytes(frame), now))
        assert said, "a frame gave neither an event nor a rejection"
        if frame.startswith((b"\x01\x01", b"\x01\x03")):
            assert any(isinstance(event, Emergency) for event in said), "an emergency was dropped"
        events += said
    return events
