"""Reads this projector's partitions of one stream, and keeps the tables up to date with them.

It reads the whole stream and decodes only its share. So a hole shows as a step in the sequence, and no
subject is left without a reader.
"""

import asyncio
import time
from functools import partial

from prometheus_client import Counter, Gauge

from baliza.projector.bulk_insert import may_stage
from baliza.projector.checkpoints import (
    Checkpoint,
    CheckpointMovedError,
    disagreement,
    due,
    hole_after,
    mismatch_of,
    repartition,
)
from baliza.projector.partition_shares import PartitionShares, Share
from baliza.projector.writer import commit, prepare
from baliza_codec.events import Stream
from baliza_runtime.db import schema
from baliza_runtime.db.connections import DATABASE_FAULTS, Connection, Pool
from baliza_runtime.log.connection import NATS_FAULTS, Log
from baliza_runtime.log.messages import Message
from baliza_runtime.log.publisher import Publisher
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.rewind_check import LogRewoundError
from baliza_runtime.log.set_aside import set_aside
from baliza_runtime.log.streams import Extent
from baliza_runtime.system import disks
from baliza_runtime.system.backoff import Backoff
from baliza_runtime.system.health_endpoints import NEEDS_OPERATOR
from baliza_runtime.system.tasks import first_of

# Together well under the 64 MiB that NATS lets wait for one client. Records stay decoded through a batch.
BATCH_BYTES = {"records": 12 * 2**20, "telemetry": 20 * 2**20}
# Work and rest together. A batch that takes longer than this is large enough.
LONGEST_ROUND_SECONDS = 0.3
WATCH_SECONDS = 1
# Longer than a deposed leader of a replicated stream goes on answering for it.
DOUBT_SECONDS = 15

PROJECTED = Counter("baliza_events_projected_total", "Events written to the tables", ["stream"])
STREAM_BYTES = Gauge("baliza_stream_bytes", "The size of a stream", ["stream"])


class LogMismatchError(Exception):
    """Going on would leave tables that look whole and aren't."""

    def __init__(self, reason: str) -> None:
        super().__init__(NEEDS_OPERATOR + reason)


class DiskLowError(Exception):
    """The database's last room is left for records. Telemetry waits in the log meanwhile."""


class StreamFollower:
    def __init__(
        self, log: Log, publisher: Publisher, pool: Pool, shares: PartitionShares, stream: Stream
    ) -> None:
        self._log = log
        self._pool = pool
        self._shares = shares
        self._stream = stream
        self._set_aside = partial(set_aside, publisher, "projector")
        self._backoff = Backoff(f"projecting the {stream} stream")
        self._held: list[Checkpoint] | None = None
        self._doubted_since: float | None = None
        self._may_stage = False

    def fault(self) -> str | None:
        if self._held is None:
            return self._backoff.fault or self._shares.fault() or "the checkpoint has not been read yet"
        return self._backoff.fault

    async def run(self) -> None:
        await first_of(self._keep_following(), self._measure())

    async def _keep_following(self) -> None:
        """After any fault the checkpoint is read again: a commit may have landed though its answer didn't."""
        while True:
            share = await self._shares.other_than(None)
            try:
                await self._follow(share)
            except CheckpointMovedError:
                continue
            except (*DATABASE_FAULTS, *NATS_FAULTS, LogMismatchError, DiskLowError) as error:
                await self._backoff.failed(error)

    async def _read(self, connection: Connection, share: Share) -> list[Checkpoint]:
        """The checkpoints of this share. The first projector also applies a new count of partitions."""
        stored = await Checkpoint.each(connection, self._stream)
        if self._stream == "telemetry" and share.rank == 0 and len(stored) != share.partitions:
            # Going back to the slowest partition would hide that another is ahead of the log.
            await self._verify(stored)
            await repartition(connection, self._stream, share.partitions)
            stored = await Checkpoint.each(connection, self._stream)
        return [each for each in stored if share.holds(each)]

    async def _follow(self, share: Share) -> None:
        """Returns when the share or its checkpoints have changed."""
        async with self._pool.acquire() as connection:
            await schema.check(connection)
            self._need_room()
            self._may_stage = await may_stage(connection)
            held = self._held = await self._read(connection, share)
            if not held:
                self._succeeded()
                await first_of(self._shares.other_than(share), asyncio.sleep(WATCH_SECONDS))
                return
            slowest = min(held, key=lambda each: each.sequence)
            if any(each.sequence > slowest.sequence for each in held):
                await self._verify(held)
            budget = BATCH_BYTES[self._stream]
            pull = Pull(self._log, self._stream, slowest.sequence, budget=budget, digest=slowest.digest)
            async with pull:
                while self._shares.share == share:
                    if messages := await self._fetch(pull, held):
                        self._need_room()
                        began = time.monotonic()
                        held = self._held = await self._commit(connection, held, messages, pull)
                        if pull.caught_up and self._stream == "telemetry":
                            # A batch rewrites each device's latest state once, however many positions it
                            # holds. Resting as long as the work took makes batches grow with the load.
                            took = time.monotonic() - began
                            await asyncio.sleep(min(took, LONGEST_ROUND_SECONDS - took))
                    elif await self._read(connection, share) != held:
                        return
                    self._succeeded()

    def _need_room(self) -> None:
        settings = self._log.settings
        disk = disks.measure(settings.database_folder, settings)
        if self._stream == "telemetry" and disk and disk.is_below_floor:
            raise DiskLowError(
                f"{NEEDS_OPERATOR}telemetry waits in the log, since the database's disk is nearly full: "
                "free or add space"
            )

    async def _fetch(self, pull: Pull, held: list[Checkpoint]) -> list[Message]:
        known, reason = pull.extent, None
        try:
            messages = await pull.fetch()
        except LogRewoundError as error:
            messages, reason = [], str(error)
        assert pull.extent
        if pull.extent is not known:
            reason = mismatch_of(held, pull.extent) or reason
        self._refuse(reason, pull.extent)
        return messages

    async def _commit(
        self, connection: Connection, held: list[Checkpoint], messages: list[Message], pull: Pull
    ) -> list[Checkpoint]:
        extent = pull.extent
        assert extent
        if (done := hole_after(held, messages)) is not None:
            raise self._mismatch(
                f"the {self._stream} stream has lost messages after {done} that were never "
                "projected: run `baliza rebuild` to go on without them",
                extent,
            )
        new = Checkpoint(self._stream, extent.log_id, pull.after, pull.digest)
        # A partition that was taken over may be behind the others, which then wait for it.
        if behind := [each for each in held if each.sequence < new.sequence]:
            batch = await prepare(due(behind, messages), self._may_stage)
            count = await commit(connection, behind, new, batch, self._set_aside)
            PROJECTED.labels(self._stream).inc(count)
        return [
            new._replace(partition=c.partition, partitions=c.partitions) if c.sequence < new.sequence else c
            for c in held
        ]

    async def _verify(self, checkpoints: list[Checkpoint]) -> None:
        extent = await self._log.extent(self._stream)
        self._refuse(await disagreement(self._log, checkpoints, extent), extent)

    def _refuse(self, reason: str | None, extent: Extent) -> None:
        if reason:
            raise self._mismatch(f"{reason}: restore the log, or run `baliza rebuild --force`", extent)

    def _mismatch(self, reason: str, extent: Extent) -> Exception:
        """In a cluster one node's word is not enough to call an operator. Nothing is written meanwhile."""
        self._doubted_since = self._doubted_since or time.monotonic()
        if extent.replicas > 1 and time.monotonic() - self._doubted_since < DOUBT_SECONDS:
            return ConnectionError(f"a node's copy of the {self._stream} stream doesn't fit: asking again")
        return LogMismatchError(reason)

    def _succeeded(self) -> None:
        self._doubted_since = None
        self._backoff.succeeded()

    async def _measure(self) -> None:
        """Apart from the writing, so that the lag goes on growing while the database is away."""
        marker = self._log.progress.marker(self._stream)
        while True:
            try:
                extent = await self._log.extent(self._stream)
            except NATS_FAULTS:
                pass
            else:
                done = 0 if self._held is None else min((c.sequence for c in self._held), default=extent.last)
                marker.lag = max(extent.last - done, 0)
                STREAM_BYTES.labels(self._stream).set(extent.size_bytes)
            await asyncio.sleep(WATCH_SECONDS)
