"""A service's copy of one kind of case, folded from the log, so that its work resumes after a restart."""

import asyncio
from collections import OrderedDict
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, Generic

from baliza_codec.cases import C, Fold
from baliza_codec.events import Event
from baliza_runtime.log.connection import Log
from baliza_runtime.log.feed import Feed, Origin
from baliza_runtime.log.publisher import BufferFullError, Publisher

MOST_CLOSED = 5_000


class Mirror(Generic[C]):
    """Holds the open cases, oldest first, and the latest of the closed ones.

    With `mine`, it holds only the cases that pass that test and weren't imported: those are a service's work.
    Watchers hear of each event from the log, with the case as it now stands, also during the first read.
    """

    def __init__(
        self, log: Log, publisher: Publisher, fold: Fold[C], mine: Callable[[C], bool] | None = None
    ) -> None:
        self.fold = fold
        self._publisher = publisher
        self._mine = mine
        self.open: dict[str, C] = {}
        self.closed: OrderedDict[str, C] = OrderedDict()
        self.watchers: list[Callable[[C, Any, Origin], None]] = []
        self.feed = Feed(log, publisher, fold.kinds, self._hear)
        self.loaded = self.feed.loaded

    def get(self, key: str) -> C | None:
        return self.open.get(key) or self.closed.get(key)

    def __iter__(self) -> Iterator[C]:
        return chain(self.open.values(), self.closed.values())

    def submit(self, *events: Event) -> asyncio.Future[Any] | None:
        """Publishes, and applies the events here at once. None, and nothing applied, if they were shed."""
        stored = self._publisher.submit(events)
        if stored is not None:
            for event in events:
                if type(event) in self.fold.kinds:
                    self._apply(event)
        return stored

    async def publish(self, *events: Event) -> None:
        """The same, returning once they are on disk."""
        if (stored := self.submit(*events)) is None:
            raise BufferFullError("the log is out of reach or full, and so is the buffer in front of it")
        await asyncio.shield(stored)

    def _hear(self, event: Event, origin: Origin) -> None:
        if not (origin.imported and self._mine) and (case := self._apply(event)):
            for watcher in self.watchers:
                watcher(case, event, origin)

    def _apply(self, event: Event) -> C | None:
        key = self.fold.id_of(event)
        old = self.get(key)
        case = self.fold.apply(old, event)
        if case is None or (old is None and self._mine and not self._mine(case)):
            return None
        if case.is_open:
            self.closed.pop(key, None)
            self.open[key] = case
        else:
            self.open.pop(key, None)
            self.closed[key] = case
            if len(self.closed) > MOST_CLOSED:
                self.closed.popitem(last=False)
        return case
