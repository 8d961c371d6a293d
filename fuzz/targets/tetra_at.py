"""What a radio says, after two read sizes. In the dialogue, four bytes stand for what happens around it."""

import re
from collections.abc import Iterable

from baliza_codec.events import Event
from baliza_codec.events.tetra import RadioIdentified, SerialLine
from baliza_codec.tetra.at import Heard, LineReader, Unreadable
from baliza_codec.tetra.at_lines import IncomingSds
from baliza_codec.tetra.dialogue import Dialogue, Output, Timing
from baliza_codec.tetra.dialogue_steps import Outgoing, Ready, Sent
from baliza_codec.tetra.receiving import Receiver
from fuzz.properties import NOW, check_events, reads

MODULES = ["tetra/at*.py", "tetra/dialogue*.py"]
_WAIT, _SEND, _REPORTED, _OKS = b"\xf0", b"\xf1", b"\xf2", b"\xf3"
_HELP = Outgoing(102, b"\x82\x04\xe3\x01HELP ME", 88, reference=0xE3)
_OWN = b"+CNUMF: 0,9990009900000101\rOK\r"
_START = b"\0\x09\xf0OK\rOK\r" + _OWN + b"\xf3+CMGS: (0-16777214),(8-800)\rOK\r+GMM: MTP3550\rOK\r"
SEEDS = [
    _START + b"\xf1OK\r+CMGS: 0\rOK\r+CMGS: 0,4,227\r\xf0" + _OWN + _OKS,
    _START + b"\xf1OK\rOK\r+CME ERROR: 35\r\xf0\xf0\xf0\xf0",
    _START + b"\xf1OK\rOK\r\xf2\xf0AT\r\xf1ERROR\r",
    b"\0\0\r\n+CTSDSR: 12,101,0,102,0,88,1\r\n8204E30148454C50204D45\r\n",
    b"\x05\x01+CTSDSR: 13,16777214,0,102,0,16\r\n0000\r\n> +CTSDSR: 9,102,16\r\n\xf0",
    b"\xff\x20" + b"x" * 1020 + b"+CTSDSR: 12,101,0,102,0,84\r0A112853A9FF4D4FFFE81\r",
]


def _lines(chunks: Iterable[bytes]) -> list[Heard]:
    reader = LineReader()
    return [heard for chunk in chunks for heard in reader.feed(chunk)] + reader.finish()


def _converse(stream: bytes) -> list[Output]:
    dialogue, now, sends = Dialogue(Timing(), 0), 0.0, 0
    outputs: list[Output] = []
    for step in filter(None, re.split(rb"([\xf0-\xf3])", stream)):
        if step == _WAIT:
            now = max(now, dialogue.deadline)
            outputs += dialogue.feed(b"", now)
        elif step == _REPORTED:
            dialogue.reported(_HELP.ssi, 0xE3)
        elif step != _SEND:
            # It takes 15 answers to register for the services.
            outputs += dialogue.feed(b"OK\r" * 15 if step == _OKS else step, now)
        elif dialogue.free:
            sends += 1
            outputs += dialogue.send(_HELP, now)
    outputs += dialogue.close("the link closed")
    assert sum(isinstance(each, Sent) for each in outputs) == sends, "a send did not end exactly once"
    return outputs


def run(data: bytes) -> list[Event]:
    stream, receiver = data[2:], Receiver()
    whole = _lines([stream])
    # Faults compare by identity, and their text by value.
    assert repr(_lines(reads(stream, data[:2]))) == repr(whole), "the lines depend on where the reads break"
    events: list[Event] = []
    for line, said in whole:
        events.append(SerialLine(time=NOW, received=NOW, port="a", direction="in", line=line))
        if isinstance(said, IncomingSds):
            sds = said.service, said.data.hex(), said.bits
            events += receiver.hear(said.caller, said.called, *sds, "a", NOW).events
        elif isinstance(said, Unreadable):
            events.append(said.fault.rejection("tetra", said.frame, NOW))
    for ready in _converse(stream):
        if isinstance(ready, Ready) and ready.ssi is not None:
            device, most, model = f"tetra:{ready.ssi}", ready.most_bits, ready.model
            events.append(
                RadioIdentified(time=NOW, received=NOW, port="a", device=device, most_bits=most, model=model)
            )
    return check_events(events)
