"""One organisation's log and tables, as the routes see them."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, cast

import asyncpg

from baliza.api.incidents.claim_order import ClaimOrder
from baliza.api.problems import ProblemError
from baliza.api.reachability import ReachableDevices
from baliza.api.settings import ApiSettings
from baliza.api.shared_alert_lists import SharedAlertLists
from baliza.api.tracks.columns.report_worker import ReportWorker
from baliza_codec.cases import C, Fold, alerts, every_fold, incidents, runs
from baliza_codec.events import Event, Reachability
from baliza_maps.address_lookup import AddressLookup
from baliza_maps.prepared import PreparedMap
from baliza_runtime.credentials import sessions, tokens
from baliza_runtime.credentials.cached_copy import CachedCopy
from baliza_runtime.credentials.sessions import Session
from baliza_runtime.credentials.tokens import Token
from baliza_runtime.db.connections import DATABASE_FAULTS, Connection, Pool, open_pool
from baliza_runtime.folds.case_mirror import Mirror
from baliza_runtime.folds.feed import Feed
from baliza_runtime.folds.incident_mirror import IncidentMirror
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.log.atomic_batch import RefusedError, store_atomically
from baliza_runtime.log.connection import NATS_FAULTS
from baliza_runtime.log.publisher import BufferFullError
from baliza_runtime.log.reader import Entry
from baliza_runtime.service import status
from baliza_runtime.service.context import ServiceContext, open_context
from baliza_runtime.service.lifecycle import Lifecycle
from baliza_runtime.service.status import Statuses

POOL_SIZE = 8
WRITE_SECONDS = 10
# For each step of a write that may hold tens of thousands of events.
BULK_SECONDS = 60
COPY_SECONDS = 2
UNREADABLE = "the change is stored, but can't be read back yet: don't repeat it"


@dataclass(frozen=True)
class Domain(ServiceContext):
    settings: ApiSettings
    pool: Pool
    keyring: CachedCopy[Token]
    sessions: CachedCopy[Session]
    mirrors: dict[Fold[Any], Mirror[Any]]
    statuses: Statuses
    # Held from a check of the registry until the write that rests on it.
    editing: asyncio.Lock = field(default_factory=asyncio.Lock)
    reachable: ReachableDevices = field(default_factory=ReachableDevices)
    alert_lists: SharedAlertLists = field(default_factory=SharedAlertLists)
    # All the domains of one process share these.
    map: PreparedMap = field(default_factory=PreparedMap)
    addresses: AddressLookup = field(default_factory=AddressLookup)
    claims: ClaimOrder = field(default_factory=ClaimOrder)
    report_worker: ReportWorker = field(default_factory=ReportWorker)
    # For each kind of record, a sequence that the copies here are known to show.
    _shown: dict[str, int] = field(default_factory=dict)

    @classmethod
    async def start(
        cls,
        life: Lifecycle,
        settings: ApiSettings,
        prepared: PreparedMap | None = None,
        addresses: AddressLookup | None = None,
    ) -> "Domain":
        context = await open_context(life, settings, "api")
        pool = await life.enter(open_pool(settings, "api", POOL_SIZE, settings.api_query_seconds))
        keyring = await CachedCopy.start(life, settings, "api", "tokens", Token, tokens.valid)
        logins = await CachedCopy.start(life, settings, "api", "sessions", Session, sessions.valid)
        life.readiness.add("database", keyring.fault)
        plain = [fold for fold in every_fold() if fold is not incidents.FOLD]
        mirrors = {fold: await context.mirror(life, fold, snapshots=True) for fold in plain}
        mirrors[incidents.FOLD] = await context.incident_mirror(life)
        claims = ClaimOrder()
        for fold in (incidents.FOLD, runs.FOLD):
            mirrors[fold].watchers.append(claims.hear)
        alert_lists = SharedAlertLists()
        mirrors[alerts.FOLD].watchers.append(alert_lists.note_change)
        reachable = ReachableDevices()
        await context.feed(
            life, "reachability", [Reachability], reachable.hear, state=SavedState.of(reachable)
        )
        statuses = Statuses()
        await life.spawn("statuses", status.listen(context.log, statuses.hear))
        return cls(
            context.log,
            context.publisher,
            context.registry,
            settings,
            pool,
            keyring,
            logins,
            mirrors,
            statuses,
            reachable=reachable,
            claims=claims,
            alert_lists=alert_lists,
            report_worker=await life.enter(aclosing(ReportWorker())),
            map=prepared or PreparedMap(),
            addresses=addresses or AddressLookup(),
        )

    def cases(self, fold: Fold[C]) -> Mirror[C]:
        return self.mirrors[fold]

    @property
    def incidents(self) -> IncidentMirror:
        return cast(IncidentMirror, self.mirrors[incidents.FOLD])

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Connection]:
        async with self.pool.acquire(timeout=self.settings.api_query_seconds) as connection:
            yield connection

    async def rows(self, query: str, *arguments: Any) -> list[asyncpg.Record]:
        async with self.connection() as connection:
            return await connection.fetch(query, *arguments)

    @property
    def _feeds(self) -> list[Feed]:
        return [self.registry.feed, *(mirror.feed for mirror in self.mirrors.values())]

    def need_log(self) -> None:
        if self.log.fault() or any(feed.fault() for feed in self._feeds):
            raise ProblemError(503, "the log is out of reach, so nothing was done: try again")

    async def write(self, *events: Event, projected: bool = True) -> None:
        """Stores records. Returns once the copies here show them, and the tables too if `projected`."""
        self.need_log()
        await _within(
            self.publisher.publish(*events), "the log has not confirmed the change, which may still be made"
        )
        await _within(self._copied(), UNREADABLE)
        if projected:
            await self.await_projection(*events)

    async def await_projection(self, *events: Event) -> None:
        await _within(
            self._projected(max(self.publisher.last_sequence(type(each)) for each in events)), UNREADABLE
        )

    async def write_together(self, kind: type[Event], messages: Sequence[bytes]) -> int:
        """Stores all of them or none. Returns their last sequence, once the copies here show them."""
        self.need_log()
        try:
            async with asyncio.timeout(BULK_SECONDS):
                sequence = await store_atomically(self.log, kind.kind(), messages)
        except RefusedError as error:
            raise ProblemError(503, f"nothing was done: {error}") from None
        except NATS_FAULTS:
            raise ProblemError(
                504, "the log has not confirmed the change: all or none of it is made"
            ) from None
        for feed in self._feeds:
            if kind in feed.kinds:
                await _within(feed.reach(sequence), UNREADABLE, BULK_SECONDS)
        return sequence

    async def await_sequence(self, sequence: int) -> None:
        await _within(self._projected(sequence), UNREADABLE, BULK_SECONDS)

    async def await_copies(self, entries: Sequence[Entry]) -> None:
        """Gives the copies here a moment to show these events, so that whoever is told of one can read it."""
        last = {entry.header.kind: entry.cursor.records[0] for entry in entries}
        if all(sequence <= self._shown.get(kind, 0) for kind, sequence in last.items()):
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(COPY_SECONDS):
                for feed in self._feeds:
                    if feed.loaded.is_set():
                        await feed.reach(max(last.get(kind.kind(), 0) for kind in feed.kinds))
            self._shown.update({kind: max(each, self._shown.get(kind, 0)) for kind, each in last.items()})

    async def _copied(self) -> None:
        for feed in self._feeds:
            await feed.reach(max(map(self.publisher.last_sequence, feed.kinds)))

    async def _projected(self, sequence: int) -> None:
        pause = 0.002
        while not await self.rows(
            "SELECT FROM checkpoints WHERE stream = 'records' AND sequence >= $1", sequence
        ):
            await asyncio.sleep(pause)
            pause = min(pause * 1.5, 0.2)


async def _within(work: Awaitable[None], otherwise: str, seconds: float | None = None) -> None:
    try:
        async with asyncio.timeout(seconds or WRITE_SECONDS):
            await work
    except BufferFullError as error:
        raise ProblemError(503, f"nothing was done: {error}") from None
    except DATABASE_FAULTS:
        raise ProblemError(504, otherwise) from None
