"""A service's copy of one kind of case, folded from the log, so that its work resumes after a restart."""

import asyncio
from collections.abc import Callable
from datetime import datetime
from types import GenericAlias
from typing import Any

from baliza_codec.cases import C, Cases, Fold
from baliza_codec.events import Event
from baliza_runtime.folds.feed import Feed, Origin
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.folds.state_encoding import FrozenItems
from baliza_runtime.log.connection import Log
from baliza_runtime.log.publisher import BufferFullError, Publisher


class Mirror(Cases[C]):
    """With `mine`, it holds only the cases that pass that test and weren't imported: a service's own work.

    Watchers hear of each event from the log, with the case as it now stands, also during the first read.
    With a `snapshot`, that read leaves out earlier events, so `derive` whatever rests on those.
    """

    def __init__(
        self,
        log: Log,
        publisher: Publisher,
        fold: Fold[C],
        mine: Callable[[C], bool] | None = None,
        snapshot: str = "",
    ) -> None:
        super().__init__(fold, mine)
        self._publisher = publisher
        self.watchers: list[Callable[[C, Any, Origin], None]] = []
        # The cases without what has been submitted here and not yet read back. The two share equal cases.
        self.logged = Cases(fold, mine)
        self._derivers: list[Callable[[C, Any, Origin], None]] = []
        saved = GenericAlias(list, GenericAlias(tuple, (fold.case, datetime | None)))
        self._states: list[SavedState[Any]] = [SavedState(saved, self._dump, self._restore)]
        self.feed = Feed(log, publisher, fold.kinds, self._hear, SavedState.joined(*self._states), snapshot)
        self.loaded = self.feed.loaded

    def derive(self, note: Callable[[C, Any, Origin], None], state: SavedState[Any]) -> None:
        """Saves too what `note` makes of each event and its `logged` case. Call it before waiting."""
        self._derivers.append(note)
        self._states.append(state)
        self.feed.state = SavedState.joined(*self._states)

    def _dump(self) -> list[tuple[C, datetime | None]]:
        return FrozenItems(self.logged.dump())

    def _restore(self, saved: list[tuple[C, datetime | None]]) -> None:
        self.logged.restore(saved)
        self.restore(saved)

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
        if origin.imported and self._mine:
            return
        key = self.fold.id_of(event)
        in_step = self.get(key) is self.logged.get(key)
        logged = self.logged.apply(event)
        case = logged if in_step else self.apply(event)
        if logged:
            if case is logged or case == logged:
                self.put(case := logged, event.received)
            for note in self._derivers:
                note(logged, event, origin)
        if case:
            for watcher in self.watchers:
                watcher(case, event, origin)
