"""Packets that wait for room in the publisher's buffer, which thousands that come at once would overfill."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from baliza_runtime.log.publisher import BufferFullError, Publisher

# Making more events than this at once would keep an emergency waiting.
MOST_BUFFERED_EVENTS = 10_000
# A full packet from each of 5,000 devices. Read into records, packets take about ten times their size.
MOST_BYTES = 7_200_000
# What is kept beside a packet, however short it is, in the same measure.
_OVERHEAD_BYTES = 150

# Submits a packet's events, and returns as `Publisher.submit` does.
Store: TypeAlias = Callable[[], asyncio.Future[Any] | None]


class WaitingPackets:
    def __init__(self, publisher: Publisher, buffer_events: int) -> None:
        self._publisher = publisher
        self._most_buffered = min(MOST_BUFFERED_EVENTS, buffer_events // 2 + 1)
        self._waiting = deque[tuple[Store, int, asyncio.Future[Any]]]()
        self._bytes = 0
        self._added = asyncio.Event()
        # Asking for it costs a system call.
        self._loop = asyncio.get_running_loop()

    def in_turn(self, store: Store, size: int) -> asyncio.Future[Any] | None:
        """Calls `store` now, or after those that wait. Returns None if it can neither store nor wait."""
        if not self._waiting and self._has_room():
            return store()
        size += _OVERHEAD_BYTES
        if self._bytes + size > MOST_BYTES:
            return None
        stored = self._loop.create_future()
        self._waiting.append((store, size, stored))
        self._bytes += size
        self._added.set()
        return stored

    async def run(self) -> None:
        while await self._added.wait():
            self._added.clear()
            while self._waiting:
                await self._publisher.settled("telemetry")
                self._store_some()

    def _has_room(self) -> bool:
        return self._publisher.held("telemetry") < self._most_buffered

    def _store_some(self) -> None:
        sharing: dict[asyncio.Future[Any], list[asyncio.Future[Any]]] = {}
        while self._waiting and self._has_room():
            store, size, stored = self._waiting.popleft()
            self._bytes -= size
            if (submitted := store()) is None:
                _fail(stored, BufferFullError("the packet has more events than the buffer has room for"))
            else:
                sharing.setdefault(submitted, []).append(stored)
        for submitted, packets in sharing.items():
            submitted.add_done_callback(partial(_resolve, packets))


def _resolve(packets: list[asyncio.Future[Any]], submitted: asyncio.Future[Any]) -> None:
    error = submitted.exception()
    for stored in packets:
        if error:
            _fail(stored, error)
        else:
            stored.set_result(None)


def _fail(stored: asyncio.Future[Any], error: BaseException) -> None:
    stored.set_exception(error)
    # Or asyncio would log it for each packet whose connection has gone.
    stored.exception()
