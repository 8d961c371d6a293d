"""What must hold of every codec, whatever it is given."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import cycle

import msgspec

from baliza_codec.device_ids import check_device_id
from baliza_codec.events import Emergency, Event, FrameRejected

NOW = datetime(2026, 3, 1, 0, 5, tzinfo=UTC)


def check_events(events: Iterable[Event | None]) -> list[Event]:
    """Constructing an event checks nothing, so a bad one would only show when a consumer set it aside."""
    checked = [event for event in events if event is not None]
    for event in checked:
        # NaN and infinity are written as null, so only the comparison shows them.
        again = msgspec.json.decode(msgspec.json.encode(event), type=type(event))
        assert again == event, f"{event!r} comes back from JSON as {again!r}"
        assert again.identity() == event.identity(), f"{event!r} changes its identity in JSON"
        assert 1970 <= event.time.year < 3000, f"{event!r} has a year out of range"
        device = getattr(event, "device", None)
        # A call for help is raised whoever it claims to be from.
        if device is not None and not isinstance(event, Emergency | FrameRejected):
            check_device_id(device)
    return checked


def reads(stream: bytes, sizes: Sequence[int]) -> Iterator[bytes]:
    """The stream in pieces of 1 to 256 bytes, as the sizes say in turn."""
    at = 0
    for size in cycle(sizes or [0]):
        if at >= len(stream):
            return
        yield stream[at : at + size + 1]
        at += size + 1
