"""Restores a feed's state from its snapshot, and keeps that snapshot close to the stream's end."""

import asyncio
import re
import time
from collections.abc import Collection
from datetime import datetime
from typing import Any

import structlog
from nats.js.errors import APIError

from baliza_codec.events import Stream
from baliza_runtime.folds import state_encoding
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.folds.snapshots import Head, Snapshots
from baliza_runtime.log.compare_and_set import WRONG_LAST_SEQUENCE
from baliza_runtime.log.connection import NATS_FAULTS, Log
from baliza_runtime.log.publisher import Publisher
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.rewind_check import rewound
from baliza_runtime.system.diagnostics import describe

logger = structlog.get_logger()

# A snapshot is due after so many events of the feed's own kinds, or so many messages of any kind.
DUE_EVENTS, DUE_MESSAGES = 500, 2_000
PAUSE_SECONDS, LOOK_SECONDS, RETRY_SECONDS = 1.0, 10.0, 10.0
# A large state is saved less often.
BYTES_A_SECOND = 1_000_000


class SnapshotSchedule:
    def __init__(
        self,
        log: Log,
        publisher: Publisher,
        name: str,
        stream: Stream,
        kinds: Collection[str],
        state: SavedState[Any],
    ) -> None:
        self._log = log
        self._publisher = publisher
        self._name = re.sub(r"[^\w-]", "_", name)
        self._stream = stream
        self._state = state
        self._snapshots = Snapshots(log, self._name, stream, state.kind, state.shape(kinds))
        self._saved: int | None = None
        self._size = 0
        # Events that the feed has heard since the last snapshot.
        self.heard = 0

    async def restore(self, after: int, since: datetime | None) -> Head | None:
        """None if there is no snapshot from beyond `after`."""
        found = await self._snapshots.load_with_head()
        if found and found[0].sequence >= after:
            self._state.restore(found[1])
            self._saved = found[0].sequence
            return found[0]
        if not (after or since):
            note = "this is normal at a first start"
            logger.info(
                "there is no usable snapshot, so the whole log is read", snapshot=self._name, note=note
            )
        return None

    async def keep(self, pull: Pull) -> None:
        """The state must be that of `pull.after` whenever another task can run. No fault ends it."""
        looked, fault = -LOOK_SECONDS, None
        while True:
            # A long first read is saved on the way too, so that a restart doesn't begin it again.
            await asyncio.sleep(max(PAUSE_SECONDS, self._size / BYTES_A_SECOND))
            if self.heard < DUE_EVENTS and time.monotonic() - looked < LOOK_SECONDS:
                continue
            looked = time.monotonic()
            try:
                if await self._is_due():
                    await self.save(pull)
                fault = None
            except Exception as error:
                if isinstance(error, APIError) and error.err_code in WRONG_LAST_SEQUENCE:
                    # Another process was first.
                    continue
                if fault != (fault := describe(error)) and not (
                    isinstance(error, NATS_FAULTS) and self._log.fault()
                ):
                    logger.warning(
                        "a snapshot can't be saved, so the next start reads more",
                        snapshot=self._name,
                        error=fault,
                    )
                await asyncio.sleep(RETRY_SECONDS)

    async def _is_due(self) -> bool:
        if self._saved is None or self.heard >= DUE_EVENTS:
            return True
        return (await self._log.extent(self._stream)).last - self._saved >= DUE_MESSAGES

    async def save(self, pull: Pull) -> None:
        stored = await self._snapshots.stored()
        after, digest, heard, extent = pull.after, pull.digest, self.heard, pull.extent
        if extent is None:
            return
        # The stored state may hold every event that this one does, whoever wrote it.
        is_held = stored.head is not None and stored.head.sequence >= after
        frozen = None if is_held else await state_encoding.encode(self._state.dump())
        self._size = len(frozen or b"")
        # What the events led the service to publish must not be lost once they are no longer read.
        await self._publisher.settled("records")
        # Or for a rare kind, each start would have NATS search all that came since its last event.
        head = await self._snapshots.head_at(await pull.last_before_next(after))
        if head.log_id != extent.log_id or (
            digest is not None and await rewound(self._log, self._stream, after, digest)
        ):
            return
        if stored.head is None or head.sequence > stored.head.sequence:
            await self._snapshots.write(stored, head, frozen)
        if head.digest is not None:
            pull.skip(after, head.sequence, head.digest)
        self._saved = head.sequence
        self.heard -= heard
