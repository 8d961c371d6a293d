"""Both streams as one run of events: the reader behind replay, export, `/events` and `/stream`."""

import asyncio
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple, Self

import msgspec

from baliza_codec.events import KINDS, STREAMS, Stream
from baliza_codec.events.base import Time
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import UNREADABLE, Fault, Message
from baliza_runtime.log.pull import Pull
from baliza_runtime.system.tasks import end

KIND_NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")
MOST_AT_ONCE = 2_000
_NEVER = datetime.max.replace(tzinfo=UTC)


class Cursor(NamedTuple):
    """A place in the log: for each stream, a message's sequence and how many of its events are behind."""

    records: tuple[int, int] = (1, 0)
    telemetry: tuple[int, int] = (1, 0)

    def __str__(self) -> str:
        return "{}.{}-{}.{}".format(*self.records, *self.telemetry)

    @classmethod
    def parse(cls, text: str) -> "Cursor":
        found = re.fullmatch(r"([1-9]\d{0,17})\.(\d{1,9})-([1-9]\d{0,17})\.(\d{1,9})", text, re.ASCII)
        if not found:
            raise ValueError(f"{text[:60]!r} is not a place in the log: use one as it was given to you")
        return cls((int(found[1]), int(found[2])), (int(found[3]), int(found[4])))

    @classmethod
    async def end_of(cls, log: Log) -> "Cursor":
        return cls(*[((await log.extent(stream)).last + 1, 0) for stream in STREAMS])


class Header(msgspec.Struct, gc=False):
    """What can be read of any event, even of a kind from a later release."""

    kind: str
    time: Time
    received: Time
    device: str | None = None


_header = msgspec.json.Decoder(Header)


@dataclass(frozen=True)
class Selection:
    """Which events to read. An empty collection selects all; the times are inclusive and go by `time`."""

    kinds: Collection[str] = ()
    devices: Collection[str] = ()
    start: datetime | None = None
    end: datetime | None = None

    def __post_init__(self) -> None:
        for kind in self.kinds:
            if not KIND_NAME.fullmatch(kind):
                raise ValueError(f"kind: {kind[:70]!r} is not the name of a kind of event, such as position")
        for device in self.devices:
            if ":" not in device:
                raise ValueError(f"device: {device[:70]!r} is not a device's id, such as tracker:4242")

    def kinds_in(self, stream: Stream) -> list[str]:
        return [kind for kind in set(self.kinds) if kind not in KINDS or stream == KINDS[kind].STREAM]

    def takes(self, header: Header) -> bool:
        return (
            (not self.devices or header.device in self.devices)
            and (not self.start or header.time >= self.start)
            and (not self.end or header.time <= self.end)
        )


class Entry(NamedTuple):
    """An event's JSON as it is in the log, on one line, and the place just after it."""

    json: bytes
    header: Header
    cursor: Cursor


class _Side:
    """One stream's events, decoded a message at a time."""

    def __init__(self, pull: Pull, place: tuple[int, int], stop: int | None) -> None:
        self.pull = pull
        self.place = place
        self.stop = stop
        self.messages: deque[Message] = deque()
        self.events: deque[tuple[tuple[int, int], Header, bytes]] = deque()
        self.fetching: asyncio.Task[list[Message]] | None = None
        self.finished = stop is not None and place[0] >= stop

    def collect(self) -> None:
        if self.fetching and self.fetching.done():
            messages, self.fetching = self.fetching.result(), None
            self.messages += [each for each in messages if self.stop is None or each.sequence < self.stop]
            if self.stop is not None:
                self.finished = self.pull.caught_up or self.pull.after + 1 >= self.stop

    def refill(self, selection: Selection, unreadable: Callable[[Fault], None]) -> None:
        while not self.events and self.messages:
            message = self.messages.popleft()
            skip = self.place[1] if message.sequence == self.place[0] else 0
            for index, header, line in readable(message, unreadable):
                if index >= skip and selection.takes(header):
                    self.events.append(((message.sequence, index + 1), header, line))
            if not self.events:
                self.place = (message.sequence + 1, 0)


def readable(message: Message, unreadable: Callable[[Fault], None]) -> Iterator[tuple[int, Header, bytes]]:
    faults = message.open().faults
    for fault in faults:
        unreadable(fault)
    bad = {fault.place for fault in faults}
    try:
        items = [] if None in bad else message.items()
    except UNREADABLE as error:
        unreadable(Fault(message.stream, message.sequence, None, str(error), message.data))
        return
    named = KIND_NAME.fullmatch(message.kind)
    for index, item in enumerate(items):
        if index not in bad:
            line = bytes(item)
            try:
                line.decode()
                header = _header.decode(line)
                if header.kind != message.kind or not named:
                    raise msgspec.ValidationError(f"the kind {header.kind[:70]!r} doesn't fit its message")
            except UNREADABLE as error:
                unreadable(Fault(message.stream, message.sequence, index, str(error), line))
                continue
            # Another program's events may be laid out over several lines.
            yield index, header, line.translate(None, b"\r\n")


class Reader:
    """Reads from `start` to `stop`, or for ever without one.

    Each stream keeps its order, and the two are merged by `received`. With `records_first`, as for live
    clients, a record is given as soon as it is there, ahead of any telemetry that is waiting.
    """

    def __init__(
        self,
        log: Log,
        selection: Selection,
        start: Cursor,
        stop: Cursor | None,
        *,
        records_first: bool = False,
        unreadable: Callable[[Fault], None] = lambda _: None,
    ) -> None:
        self._selection = selection
        self._records_first = records_first
        self._unreadable = unreadable
        self._sides = []
        for index, stream in enumerate(STREAMS):
            kinds = selection.kinds_in(stream)
            side = _Side(Pull(log, stream, start[index][0] - 1, kinds), start[index], stop and stop[index][0])
            side.finished |= bool(selection.kinds) and not kinds
            self._sides.append(side)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await end(*(side.fetching for side in self._sides if side.fetching))
        for side in self._sides:
            await side.pull.__aexit__()

    @property
    def cursor(self) -> Cursor:
        """The place after all that `read` has returned or passed over."""
        return Cursor(self._sides[0].place, self._sides[1].place)

    @property
    def finished(self) -> bool:
        return all(side.finished and not side.events and not side.messages for side in self._sides)

    async def read(self, most: int = MOST_AT_ONCE) -> list[Entry]:
        """The next events. May return none while not `finished`, after passing some over or idling."""
        self._advance()
        if self._blocked() or not any(side.events for side in self._sides):
            if fetching := [side.fetching for side in self._sides if side.fetching]:
                await asyncio.wait(fetching, return_when=asyncio.FIRST_COMPLETED)
        else:
            await asyncio.sleep(0)
        self._advance()
        entries: list[Entry] = []
        while len(entries) < most and any(side.events for side in self._sides) and not self._blocked():
            side, until = self._next_run()
            while side.events and len(entries) < most and side.events[0][1].received <= until:
                side.place, header, line = side.events.popleft()
                entries.append(Entry(line, header, self.cursor))
            self._advance()
        return entries

    def _advance(self) -> None:
        for side in self._sides:
            side.collect()
            side.refill(self._selection, self._unreadable)
            if not (side.events or side.finished or side.fetching):
                side.fetching = asyncio.create_task(side.pull.fetch())

    def _blocked(self) -> bool:
        """Whether a stream that has more to give has yet to show its next event."""
        return not self._records_first and any(
            not (side.events or side.finished or side.pull.caught_up) for side in self._sides
        )

    def _next_run(self) -> tuple[_Side, datetime]:
        records, telemetry = self._sides
        if not records.events:
            return telemetry, _NEVER
        if not telemetry.events or self._records_first:
            return records, _NEVER
        record, reading = records.events[0][1].received, telemetry.events[0][1].received
        return (records, reading) if record <= reading else (telemetry, record)
