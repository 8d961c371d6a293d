"""Rebuilds the tables beside the live ones, and then swaps them. It publishes nothing."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import asyncpg

from baliza.projector.batch import Batch
from baliza.projector.bulk_insert import may_stage
from baliza.projector.checkpoints import Checkpoint, disagreement
from baliza.projector.projections import HISTORY_TABLES, LATEST_TABLES, TABLES
from baliza.projector.retention import prune
from baliza.projector.table_swap import switch
from baliza.projector.writer import commit, prepare
from baliza_codec.errors import UserError
from baliza_codec.events import STREAMS, Stream
from baliza_runtime.db import schema
from baliza_runtime.db.connections import DATABASE_FAULTS, Connection, connect, schema_of
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import Fault
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.streams import Extent

BATCH_BYTES = 32 * 2**20
SWITCH_ATTEMPTS = 40


@dataclass
class Outcome:
    events: int = 0
    unreadable: int = 0
    rows_kept: int = 0


class _Builder:
    """Fills the scratch schema. `progress` hears how many messages are done, and of how many."""

    def __init__(
        self, log: Log, connection: Connection, force: bool, progress: Callable[[int, int], None]
    ) -> None:
        self._log = log
        self._connection = connection
        self._force = force
        self._progress = progress
        self._checkpoints = {stream: Checkpoint(stream, None, 0) for stream in STREAMS}
        self._expired: list[tuple[int, int]] = []
        self._may_stage = False
        self.outcome = Outcome()

    async def catch_up(self) -> None:
        self._may_stage = await may_stage(self._connection)
        extents = {stream: await self._log.extent(stream) for stream in STREAMS}
        total = sum(extent.last for extent in extents.values())
        for stream, extent in extents.items():
            old = self._checkpoints[stream]
            async with Pull(self._log, stream, old.sequence, budget=BATCH_BYTES) as pull:
                step = await self._read(pull, old, extent)
                while step:
                    new, batch = step
                    # The next batch is decoded while the database works on this one.
                    reading = asyncio.create_task(self._read(pull, new, extent))
                    try:
                        self.outcome.events += await commit(self._connection, [old], new, batch, self._count)
                        old = self._checkpoints[stream] = new
                        done = sum(each.sequence for each in self._checkpoints.values())
                        self._progress(min(done, total), total)
                        step = await reading
                    finally:
                        reading.cancel()
                        await asyncio.gather(reading, return_exceptions=True)

    async def _read(self, pull: Pull, old: Checkpoint, extent: Extent) -> tuple[Checkpoint, Batch] | None:
        """The batch after a checkpoint, and the checkpoint after that."""
        if old.sequence >= extent.last:
            return None
        while not ((messages := await pull.fetch()) or pull.caught_up):
            pass
        place = (pull.after, pull.digest) if messages else (extent.last, None)
        new = Checkpoint(old.stream, extent.log_id, *place)
        sequences = [message.sequence for message in messages]
        for before, after in zip([old.sequence, *sequences], [*sequences, new.sequence + 1], strict=True):
            if after > before + 1:
                self._note_missing(old.stream, before + 1, after - 1)
        return new, await prepare(messages, self._may_stage)

    async def _count(self, faults: list[Fault]) -> None:
        self.outcome.unreadable += len(faults)

    def _note_missing(self, stream: Stream, first: int, last: int) -> None:
        if stream == "telemetry":
            self._expired.append((first, last))
        elif not self._force:
            raise UserError(
                f"messages {first} to {last} are missing from the records stream, and their rows would be "
                "lost: restore the log, or pass --force"
            )

    async def keep_expired(self, live: str) -> None:
        """What the telemetry stream no longer holds is taken from the live tables."""
        if not self._expired:
            return
        ranges = "{" + ",".join(f"[{first},{last}]" for first, last in self._expired) + "}"
        self._expired.clear()
        for table in HISTORY_TABLES:
            source = f"{live}.{table.name} WHERE log_sequence <@ $1::text::int8multirange"
            status = await self._connection.execute(table.insert_from(source), ranges)
            self.outcome.rows_kept += int(status.split()[-1])
        for table in LATEST_TABLES:
            await self._connection.execute(table.insert_from(f"{live}.{table.name}"))


async def rebuild(
    log: Log, force: bool = False, progress: Callable[[int, int], None] = lambda done, total: None
) -> Outcome:
    settings = log.settings
    live, scratch = schema_of(settings.domain), f"rebuilding_{settings.domain}"
    async with connect(settings, "rebuild") as control, connect(settings, "rebuild", scratch) as work:
        await schema.check(control)
        if not await control.fetchval("SELECT pg_try_advisory_lock(hashtext($1))", scratch):
            raise UserError(f"another rebuild of the domain {settings.domain} is running: wait for it")
        for stream in STREAMS:
            mismatch = await disagreement(
                log, await Checkpoint.each(control, stream), await log.extent(stream)
            )
            if mismatch and not force:
                raise UserError(
                    f"{mismatch}: restore the log, or pass --force to drop the rows that it lacks"
                )
        drop_scratch = f"DROP SCHEMA IF EXISTS {scratch} CASCADE"
        await work.execute(drop_scratch)
        try:
            await schema.create(work, scratch)
            builder = _Builder(log, work, force, progress)
            await builder.catch_up()
            await builder.keep_expired(live)
            if settings.retention_days:
                await prune(work, settings.retention_days)
            await work.execute(f"ANALYZE {', '.join(table.name for table in TABLES)}")
            await _take_over(control, builder, live, scratch, f"retired_{settings.domain}")
        except DATABASE_FAULTS:
            if work.is_closed() or control.is_closed():
                raise UserError(
                    "stopped before the end: the connection to the database was lost. Run the rebuild again"
                ) from None
            raise
        finally:
            with suppress(*DATABASE_FAULTS):
                await work.execute(drop_scratch, timeout=30)
        return builder.outcome


async def _take_over(control: Connection, builder: _Builder, live: str, scratch: str, retired: str) -> None:
    for _ in range(SWITCH_ATTEMPTS):
        await builder.catch_up()
        try:
            async with control.transaction():
                # This pauses the projector, and no query, while the last few messages are written.
                await control.execute("LOCK TABLE checkpoints IN EXCLUSIVE MODE")
                await builder.catch_up()
                await builder.keep_expired(live)
                await switch(control, live, scratch, retired)
            return
        except (asyncpg.QueryCanceledError, asyncpg.DeadlockDetectedError):
            await asyncio.sleep(1)
        except asyncpg.DependentObjectsStillExistError as error:
            reason = " ".join(str(error.detail).split()).replace(f"{retired}.", "")
            raise UserError(
                f"the live tables can't be replaced, as {reason}: drop that and try again"
            ) from None
    raise UserError("a long query kept the live tables busy, so they are unchanged: end it and try again")
