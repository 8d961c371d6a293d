"""Decodes no more of a message of positions than backfill reads. The projector sets aside what is faulty."""

from collections.abc import Sequence
from contextlib import suppress

import msgspec

from baliza_codec.events.base import Time
from baliza_runtime.log.messages import UNREADABLE, Message


class Record(msgspec.Struct, gc=False):
    """What backfill reads of a position."""

    device: str
    time: Time
    received: Time
    live_sequence: int | None = None
    request_sequence: int | None = None
    future: bool = False


class RecordText(msgspec.Struct, gc=False):
    """The same with its times still as text. Its fields are in the log's order, which decodes fastest."""

    time: str
    received: str
    device: str
    future: bool = False
    live_sequence: int | None = None
    request_sequence: int | None = None


_records = msgspec.json.Decoder(list[RecordText])


def decode(message: Message) -> Sequence[Record | RecordText]:
    """Where no position has a sequence number, only the last, which tells how far the log has been read."""
    data = message.data
    # One letter is found many times faster than a word, and an escape can spell any name.
    if b"q" not in data and b"\\" not in data:
        with suppress(*UNREADABLE):
            return _records.decode(b"[" + data[data.rfind(b"{") :])
    with suppress(*UNREADABLE):
        return _records.decode(data)
    return [msgspec.convert(event, Record, from_attributes=True) for event in message.open().events]
