"""What a projection is given, and what it is."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

from baliza.projector.table import Table
from baliza_codec.events import KINDS, Event
from baliza_runtime.database import Connection
from baliza_runtime.log.messages import Parcel

E = TypeVar("E", bound=Event)


@dataclass(frozen=True)
class Batch:
    """Events of one stream, in the log's order."""

    parcels: Sequence[Parcel]

    def messages(self, kind: type[E]) -> Iterator[tuple[int, list[E]]]:
        """Each message's sequence and events, for a kind and its subclasses."""
        for parcel in self.parcels:
            if parcel.events and issubclass(KINDS[parcel.message.kind], kind):
                yield parcel.message.sequence, cast(list[E], parcel.events)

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
