"""Buffers events and stores them in the log: at once when idle, and in batches under load."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from itertools import groupby
from typing import Any

import structlog
from prometheus_client import Counter, Gauge, Histogram

from baliza_codec.events import STREAMS, Emergency, Event, Position, SensorReading, Stream
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import MOST_EVENTS, payloads
from baliza_runtime.log.streams import partition_of, subject
from baliza_runtime.system.tasks import background

logger = structlog.get_logger()

STORED = Counter("baliza_events_stored_total", "Events that JetStream has stored", ["kind"])
SHED = Counter("baliza_events_shed_total", "Events refused because the buffer was full", ["stream"])
HELD = Gauge("baliza_events_buffered", "Events waiting to be stored", ["stream"])
LATENCY = Histogram("baliza_publish_seconds", "Time to store one message", ["stream"])

_COMMONEST = {Position, SensorReading}


class BufferFullError(Exception):
    """The log has been out of reach, or full, for so long that nothing more can wait."""


class _StreamQueue:
    """One stream's queue. Each stream has its own, so that records never wait behind telemetry."""

    def __init__(self, log: Log, stream: Stream) -> None:
        self._log = log
        self._stream = stream
        self._limit = log.settings.buffer_events
        self._gathered: list[Event] = []
        self._wake = asyncio.Event()
        self._shedding = False
        self.held = 0
        self.last_sequences: dict[str, int] = {}
        self._shed = SHED.labels(stream)
        HELD.labels(stream).set_function(lambda: self.held)
        # Resolves once all that has been added so far is stored.
        self.stored: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.stored.set_result(None)

    def add(self, events: Sequence[Event]) -> asyncio.Future[None] | None:
        if self.held + len(events) > self._limit:
            self._shed.inc(len(events))
            if not self._shedding:
                logger.error("the buffer is full; shedding new events", stream=self._stream)
                self._shedding = True
            return None
        if not self._gathered:
            self.stored = asyncio.get_running_loop().create_future()
            self._wake.set()
        self._gathered += events
        self.held += len(events)
        return self.stored

    async def run(self) -> None:
        while await self._wake.wait():
            self._wake.clear()
            events, stored = self._gathered, self.stored
            self._gathered = []
            error = await self._store(events)
            self._shedding = self._shedding and self.held > self._limit // 2
            if error:
                stored.set_exception(error)
            else:
                stored.set_result(None)

    async def _store(self, events: list[Event]) -> Exception | None:
        """An event that can't be encoded fails its batch's promise, but its neighbours are stored."""
        failure = None
        for kind, partition, group in self._groups(events):
            try:
                messages = list(payloads(group))
            except (ValueError, TypeError, OverflowError) as error:
                if len(group) == 1:
                    logger.error("an event can't be stored", kind=kind, error=str(error))
                    self.held -= 1
                else:
                    await self._store(group[: len(group) // 2])
                    await self._store(group[len(group) // 2 :])
                failure = error
                continue
            for payload in messages:
                began = time.perf_counter()
                to = subject(self._log.settings.domain, self._stream, kind, partition)
                self.last_sequences[kind] = await self._log.store(to, payload)
                LATENCY.labels(self._stream).observe(time.perf_counter() - began)
            STORED.labels(kind).inc(len(group))
            self.held -= len(group)
        return failure

    def _groups(self, events: list[Event]) -> Iterable[tuple[str, int, list[Event]]]:
        """Records keep their order across kinds. Telemetry keeps it within a kind, for fewer messages."""
        runs: list[tuple[type[Event], list[Event]]]
        if self._stream == "records":
            runs = [(kind, list(run)) for kind, run in groupby(events, type)]
        elif len(kinds := dict.fromkeys(map(type, events))) == 1:
            runs = [(type(events[0]), events)]
        else:
            runs = [(kind, [event for event in events if type(event) is kind]) for kind in kinds]
        partitions = self._log.settings.partitions

        def partition_for(event: Event) -> int:
            return partition_of(getattr(event, "device", None), partitions)

        for kind, run in runs:
            parts = [(0, run)]
            if partitions > 1 and self._stream == "records":
                # A service resumes after the last record that it stored, so none may overtake another.
                parts = [(partition, list(part)) for partition, part in groupby(run, partition_for)]
            elif partitions > 1:
                by_partition = defaultdict[int, list[Event]](list)
                for event in run:
                    by_partition[partition_for(event)].append(event)
                parts = list(by_partition.items())
            for partition, part in parts:
                for start in range(0, len(part), MOST_EVENTS):
                    yield kind.kind(), partition, part[start : start + MOST_EVENTS]


class Publisher:
    def __init__(self, log: Log) -> None:
        self._queues = {stream: _StreamQueue(log, stream) for stream in STREAMS}
        # Hears of all that is submitted together with an emergency, and of the future for it.
        self.on_emergency: Callable[[Sequence[Event], asyncio.Future[Any] | None], None] | None = None

    @classmethod
    @asynccontextmanager
    async def open(cls, log: Log) -> AsyncIterator["Publisher"]:
        """On the way out it gives what is still buffered a few seconds to reach the log."""
        publisher = cls(log)
        records, telemetry = (publisher._queues[stream] for stream in STREAMS)
        async with background("publish records", records.run()), background("publish", telemetry.run()):
            try:
                yield publisher
            finally:
                await asyncio.wait([records.stored, telemetry.stored], timeout=log.settings.shutdown_seconds)
                if left := records.held + telemetry.held:
                    logger.warning("stopping with events unstored and unacknowledged", events=left)

    def submit(self, events: Sequence[Event]) -> asyncio.Future[Any] | None:
        """A future that resolves once the events are on disk, or None if any was shed.

        Many callers share the future: add a callback to it, and never cancel it.
        """
        kinds = set(map(type, events))
        if kinds and kinds <= _COMMONEST:
            return self._queues["telemetry"].add(events)
        cover = self.on_emergency if Emergency in kinds else None
        if len(kinds) == 1 and not cover:
            return self._queues[events[0].STREAM].add(events)
        parts = []
        for stream, queue in self._queues.items():
            if share := [event for event in events if stream == event.STREAM]:
                parts.append(queue.add(share))
                if cover:
                    cover(share, parts[-1])
        accepted = [part for part in parts if part is not None]
        if len(accepted) < len(parts):
            return None
        return accepted[0] if len(accepted) == 1 else asyncio.gather(*accepted)

    async def publish(self, *events: Event) -> None:
        """Returns once the events are on disk. Cancelling the wait doesn't withdraw them."""
        stored = self.submit(events)
        if stored is None:
            raise BufferFullError("the log is out of reach or full, and so is the buffer in front of it")
        await asyncio.shield(stored)

    async def settled(self, stream: Stream) -> None:
        """Returns once all that has been submitted for the stream is out of the buffer."""
        if not (stored := self._queues[stream].stored).done():
            await asyncio.wait([stored])

    def held(self, stream: Stream) -> int:
        """How many of the stream's events are in the buffer."""
        return self._queues[stream].held

    def last_sequence(self, kind: type[Event]) -> int:
        """The sequence of the last message of this kind that this publisher has stored."""
        return self._queues[kind.STREAM].last_sequences.get(kind.kind(), 0)
