"""A service's copy of one kind of case, folded from the log, so that its work resumes after a restart."""

import asyncio
from collections.abc import Callable
from typing import Any

from baliza_codec.cases import C, Cases, Fold
from baliza_codec.events import Event
from baliza_runtime.log.connection import Log
from baliza_runtime.log.feed import Feed, Origin
from baliza_runtime.log.publisher import BufferFullError, Publisher


class Mirror(Cases[C]):
    """With `mine`, it holds only the cases that pass that test and weren't imported: a service's own work.

    Watchers hear of each event from the log, with the case as it now stands, also during the first read.
    """

    def __init__(
        self, log: Log, publisher: Publisher, fold: Fold[C], mine: Callable[[C], bool] | None = None
    ) -> None:
        super().__init__(fold, mine)
        self._publisher = publisher
        self.watchers: list[Callable[[C, Any, Origin], None]] = []
        self.feed = Feed(log, publisher, fold.kinds, self._hear)
        self.loaded = self.feed.loaded

    def submit(self, *events: Event) -> asyncio.Future[Any] | None:
        """Publishes, and applies the events here at once. None, and nothing applied, if they were shed."""
        stored = self._publisher.submit(events)
        if stored is not None:
            for event in events:
                if type(event) in self.fold.kinds:
                    self.apply(event)
        return stored

    async def publish(self, *events: Event) -> None:
        """The same, returning once they are on disk."""
        if (stored := self.submit(*events)) is None:
            raise BufferFullError("the log is out of reach or full, and so is the buffer in front of it")
        await asyncio.shield(stored)

    def _hear(self, event: Event, origin: Origin) -> None:
        if not (origin.imported and self._mine) and (case := self.apply(event)):
            for watcher in self.watchers:
                watcher(case, event, origin)
