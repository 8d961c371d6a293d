"""Keeps the tables level with one stream."""

import asyncio
import time
from functools import partial

from prometheus_client import Counter, Gauge

from baliza.projector.writer import Checkpoint, CheckpointMovedError, commit
from baliza_codec.events import Stream
from baliza_runtime import schema
from baliza_runtime.backoff import Backoff
from baliza_runtime.database import DATABASE_FAULTS, Connection, Pool
from baliza_runtime.log.bookmark import LogRewoundError
from baliza_runtime.log.connection import NATS_FAULTS, Log
from baliza_runtime.log.messages import Message
from baliza_runtime.log.publisher import Publisher
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.set_aside import set_aside
from baliza_runtime.monitor import NEEDS_OPERATOR
from baliza_runtime.tasks import first_of

BATCH_BYTES = 12 * 2**20
LONGEST_REST_SECONDS = 0.15
WATCH_SECONDS = 1

PROJECTED = Counter("baliza_events_projected_total", "Events written to the tables", ["stream"])
STREAM_BYTES = Gauge("baliza_stream_bytes", "The size of a stream", ["stream"])


class LogMismatchError(Exception):
    """Going on would leave tables that look whole and aren't."""

    def __init__(self, reason: str) -> None:
        super().__init__(NEEDS_OPERATOR + reason)


class Follower:
    def __init__(self, log: Log, publisher: Publisher, pool: Pool, stream: Stream) -> None:
        self._log = log
        self._pool = pool
        self._stream = stream
        self._set_aside = partial(set_aside, publisher, "projector")
        self._backoff = Backoff(f"projecting the {stream} stream")
        self._checkpoint: Checkpoint | None = None

    def fault(self) -> str | None:
        return self._backoff.fault or (None if self._checkpoint else "the checkpoint has not been read yet")

    async def run(self) -> None:
        await first_of(self._keep_following(), self._measure())

    async def _keep_following(self) -> None:
        """After any fault the checkpoint is read again: a commit may have landed though its answer didn't."""
        while True:
            try:
                await self._follow()
            except CheckpointMovedError:
                continue
            except (*DATABASE_FAULTS, *NATS_FAULTS, LogMismatchError) as error:
                await self._backoff.failed(error)

    async def _follow(self) -> None:
        async with self._pool.acquire() as connection:
            await schema.check(connection)
            checkpoint = self._checkpoint = await Checkpoint.read(connection, self._stream)
            async with Pull(
                self._log, self._stream, checkpoint.sequence, budget=BATCH_BYTES, digest=checkpoint.digest
            ) as pull:
                while True:
                    messages = await self._fetch(pull, checkpoint)
                    assert pull.extent
                    if messages:
                        new = Checkpoint(self._stream, pull.extent.log_id, pull.after, pull.digest)
                        began = time.monotonic()
                        await self._commit(connection, checkpoint, new, messages)
                        checkpoint = self._checkpoint = new
                        if pull.caught_up and self._stream == "telemetry":
                            # A batch rewrites each device's latest state once, however many positions it
                            # holds. Resting as long as the work took makes batches grow with the load.
                            await asyncio.sleep(min(time.monotonic() - began, LONGEST_REST_SECONDS))
                    elif await Checkpoint.read(connection, self._stream) != checkpoint:
                        raise CheckpointMovedError
                    self._backoff.succeeded()

    @staticmethod
    async def _fetch(pull: Pull, checkpoint: Checkpoint) -> list[Message]:
        known, mismatch = pull.extent, None
        try:
            messages = await pull.fetch()
        except LogRewoundError as error:
            messages, mismatch = [], str(error)
        if pull.extent and pull.extent is not known:
            mismatch = checkpoint.mismatch(pull.extent) or mismatch
        if mismatch:
            raise LogMismatchError(f"{mismatch}: restore the log, or run `baliza rebuild --force`")
        return messages

    async def _commit(
        self, connection: Connection, old: Checkpoint, new: Checkpoint, messages: list[Message]
    ) -> None:
        # New tables may begin with what is left of the telemetry, but records never expire.
        start = old.sequence or (messages[0].sequence - 1 if self._stream == "telemetry" else 0)
        if new.sequence - start != len(messages):
            raise LogMismatchError(
                f"the {self._stream} stream has lost messages after {old.sequence} that were never "
                "projected: run `baliza rebuild` to go on without them"
            )
        parcels = [message.open() for message in messages]
        await commit(connection, old, new, parcels, self._set_aside)
        PROJECTED.labels(self._stream).inc(sum(len(parcel.events) for parcel in parcels))

    async def _measure(self) -> None:
        """Apart from the writing, so that the lag goes on growing while the database is away."""
        marker = self._log.progress.marker(self._stream)
        while True:
            try:
                extent = await self._log.extent(self._stream)
            except NATS_FAULTS:
                pass
            else:
                done = self._checkpoint.sequence if self._checkpoint else 0
                marker.lag = max(extent.last - done, 0)
                STREAM_BYTES.labels(self._stream).set(extent.size_bytes)
            await asyncio.sleep(WATCH_SECONDS)
