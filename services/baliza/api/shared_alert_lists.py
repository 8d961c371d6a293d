"""Every console reads the same lists of alerts after each alert event, so they share the encoded answers."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from baliza.api.live_map.shared_results import Packed
from baliza_codec.bounded_dict import BoundedDict

MOST_LISTS = 16
MOST_SHARED_ITEMS = 1000
# An answer also says whether the database is away, of which no event tells.
KEPT_SECONDS = 1.0


@dataclass
class _List:
    reading: asyncio.Lock = field(default_factory=asyncio.Lock)
    answer: Packed[Any] | None = None
    # How many changes it is sure to show.
    changes: int = 0
    ended: float = 0.0


class SharedAlertLists:
    """An answer shows every change that came before its request."""

    def __init__(self) -> None:
        self._changes = 0
        self._lists = BoundedDict[Hashable, _List](MOST_LISTS)

    def note_change(self, *_: object) -> None:
        self._changes += 1

    async def get(self, key: Hashable, read: Callable[[], Awaitable[Any]]) -> Packed[Any]:
        """Requests that wait for one reading share the next, however many changes come meanwhile."""
        asked, changes = time.monotonic(), self._changes
        shared = self._lists[key] = self._lists.get(key) or _List()
        async with shared.reading:
            if not shared.answer or shared.changes < changes or shared.ended + KEPT_SECONDS <= asked:
                changes = self._changes
                shared.answer = Packed(await read())
                shared.changes, shared.ended = changes, time.monotonic()
            return shared.answer
