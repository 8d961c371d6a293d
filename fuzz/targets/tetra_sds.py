"""SDSs to one receiver, each after a byte for its spare bits, its service, its sender and a pause."""

from datetime import timedelta

from baliza_codec.events import Event
from baliza_codec.tetra.dialogue_steps import Outgoing
from baliza_codec.tetra.receiving import Receiver
from fuzz.properties import NOW, check_events

MODULES = [f"tetra/{name}.py" for name in ("receiving", "joining", "contents", "lip", "locations")]
_BETWEEN = b"\xfa\xfb"
_SERVICES = (12, 13, 9, 11)
SEEDS = [
    *(
        _BETWEEN.join(map(bytes.fromhex, each.split()))
        for each in [
            "008204E30148454C50204D45 00821800CA 0082200107 00C3040901",
            "00820507080000658000000041 00021AD83DDE91 000200C8329BFD06",
            "008A04011A050003090201D83D 008A04021A050003090202DE91",
            "008C0401010201021A0041 008C04020102020042",
            "008C0401010301020141 808C040201030342",
            "040A112853A9FF4D4FFFE810 000A4C2123006AD00F688200",
            "040A4EC8F2B154F2F2BC0EF7A0183D1FC44100 000A4591C1000037",
            "0003800001E05F9F9D9500 080000 087E07",
        ]
    ),
    b"\0\x03\0$GPRMC,101530,A,4213.2,N,00839.0,W,10.0,67.5,311213,,",
    b"\0\x03\0$GPGGA,101530,4213.2,N,00839.0,W,1,08\r\r9990009900000101",
]


def run(data: bytes) -> list[Event]:
    receiver, now, events = Receiver(), NOW, []
    for piece in filter(None, data.split(_BETWEEN)):
        options, sds = piece[0], piece[1:]
        now += timedelta(minutes=2 * (options >> 6))
        service, bits = _SERVICES[options >> 3 & 3], len(sds) * 8 - (options & 7)
        heard = receiver.hear(101 + (options >> 5 & 1), 200, service, sds.hex(), bits, "a", now, own=200)
        events += heard.events + receiver.expire(now)
        for reply in heard.replies:
            Outgoing(reply.ssi, reply.data, reply.bits, reply.service)
    restarted, later = Receiver(), now + timedelta(hours=1)
    for event in events:
        restarted.restore(event)
    return check_events(events + receiver.expire(later) + restarted.expire(later))
