"""A batch of the log's messages, and the `Projection` that turns one into rows."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast

from baliza.projector import latest_state
from baliza.projector.columns import Columns
from baliza.projector.report_columns import ReportColumns
from baliza.projector.table import Table
from baliza_codec.events import KINDS, Event, Report
from baliza_runtime.db.connections import Connection
from baliza_runtime.log.messages import DecodedMessage, Fault, Message

E = TypeVar("E", bound=Event)


@dataclass
class Tally:
    events: int = 0
    faults: list[Fault] = field(default_factory=list)
    devices: dict[str, latest_state.LatestState] = field(default_factory=dict)


class Batch:
    """Events of one stream, in the log's order.

    A message is decoded when a projection comes to it. Telemetry is tallied then and not kept, since one
    projection reads each kind: so a large batch takes little more memory than its JSON.
    After `read_columns`, the devices' reports are in `columns`, and the tally leaves out their latest state.
    """

    def __init__(self, items: Sequence[Message | DecodedMessage]) -> None:
        self._items = list(items)
        self._places = defaultdict[type[Event], list[int]](list)
        for place, item in enumerate(items):
            if kind := KINDS.get((item.message if isinstance(item, DecodedMessage) else item).kind):
                self._places[kind].append(place)
        self._untallied = set(range(len(items)))
        self._tally = Tally()
        self.columns: dict[type[Report], Columns] = {}

    async def read_columns(self) -> None:
        """The event loop has a turn after every few milliseconds' work."""
        readers = {kind: ReportColumns(kind) for kind in self._places if issubclass(kind, Report)}
        for kind, reader in readers.items():
            for place in self._places[kind]:
                if reader.add(self._open(place, noting=False)):
                    await asyncio.sleep(0)
            if not reader.count:
                # Its projection would decode them all again, and find nothing.
                del self._places[kind]
        self.columns = {kind: reader.finish() for kind, reader in readers.items() if reader.count}

    def _open(self, place: int, noting: bool = True) -> DecodedMessage:
        item = self._items[place]
        decoded = item if isinstance(item, DecodedMessage) else item.open()
        if decoded.message.stream == "records":
            self._items[place] = decoded
        if place in self._untallied:
            self._untallied.remove(place)
            self._tally.events += len(decoded.events)
            self._tally.faults += decoded.faults
            if noting and decoded.events and isinstance(decoded.events[0], Report):
                latest_state.note(self._tally.devices, cast(list[Report], decoded.events))
        return decoded

    def tally(self) -> Tally:
        """Of the whole batch."""
        for place in sorted(self._untallied):
            self._open(place)
        return self._tally

    def decoded_messages(
        self, wanted: Callable[[type[Event]], bool] = lambda _: True
    ) -> Iterator[DecodedMessage]:
        """Those that hold events of a wanted kind."""
        places = sorted(place for kind, each in self._places.items() if wanted(kind) for place in each)
        return (decoded for decoded in map(self._open, places) if decoded.events)

    def messages(self, kind: type[E]) -> Iterator[tuple[int, list[E]]]:
        """Each message's sequence and events, for a kind and its subclasses."""
        for decoded in self.decoded_messages(lambda each: issubclass(each, kind)):
            yield decoded.message.sequence, cast(list[E], decoded.events)

    def events(self, kind: type[E]) -> list[E]:
        return [event for _, events in self.messages(kind) for event in events]


@dataclass(frozen=True)
class Projection:
    """Turns events into rows. The result must not depend on how the log is cut into batches."""

    apply: Callable[[Connection, Batch], Awaitable[None]]
    # Tables made from the records stream, which a rebuild can always make again.
    records: tuple[Table, ...] = ()
    # A row for each telemetry event, with its `log_sequence`. Retention applies to these.
    history: tuple[Table, ...] = ()
    # Summaries of telemetry, whose `on_conflict` merges two summaries in either order.
    latest: tuple[Table, ...] = ()
