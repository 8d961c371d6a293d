"""One organisation's log and tables, as the routes see them."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import asyncpg

from baliza.api.keyring import Keyring
from baliza.api.problems import ProblemError
from baliza.api.settings import ApiSettings
from baliza_codec.events import Event, RegistryChanged
from baliza_runtime.database import DATABASE_FAULTS, Connection, Pool, open_pool
from baliza_runtime.lifecycle import Lifecycle
from baliza_runtime.log.connection import Log
from baliza_runtime.log.publisher import BufferFullError, Publisher
from baliza_runtime.registry import Registry

POOL_SIZE = 8
WRITE_SECONDS = 10


@dataclass(frozen=True)
class Domain:
    settings: ApiSettings
    log: Log
    publisher: Publisher
    pool: Pool
    registry: Registry
    keyring: Keyring

    @classmethod
    async def start(cls, life: Lifecycle, settings: ApiSettings) -> "Domain":
        log = await life.enter(Log.open(settings, "api"))
        publisher = await life.enter(Publisher.open(log))
        pool = await life.enter(open_pool(settings, "api", POOL_SIZE, settings.api_query_seconds))
        # Its own connection, so that slow queries can't delay a revocation.
        keyring = Keyring(await life.enter(open_pool(settings, "api tokens", 1)))
        registry = Registry(log)
        life.readiness.add("nats", log.fault)
        life.readiness.add("registry", registry.fault)
        life.readiness.add("database", keyring.fault)
        await life.spawn("follow the registry", registry.follow())
        await life.spawn("refresh tokens", keyring.keep_fresh())
        return cls(settings, log, publisher, pool, registry, keyring)

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Connection]:
        async with self.pool.acquire(timeout=self.settings.api_query_seconds) as connection:
            yield connection

    async def rows(self, query: str, *arguments: Any) -> list[asyncpg.Record]:
        async with self.connection() as connection:
            return await connection.fetch(query, *arguments)

    def need_log(self) -> None:
        if self.log.fault() or self.registry.fault():
            raise ProblemError(503, "the log is out of reach, so nothing was done: try again")

    async def write(self, *events: Event, projected: bool = True) -> None:
        """Stores records. Returns once the registry here shows them, and the tables too if `projected`."""
        self.need_log()
        await _within(
            self.publisher.publish(*events), "the log has not confirmed the change, which may still be made"
        )
        await _within(
            self._readable(events, projected),
            "the change is stored, but can't be read back yet: don't repeat it",
        )

    async def _readable(self, events: tuple[Event, ...], projected: bool) -> None:
        await self.registry.reach(self.publisher.last_sequence(RegistryChanged))
        sequence = max(self.publisher.last_sequence(type(event)) for event in events)
        pause = 0.002
        query = "SELECT FROM checkpoints WHERE stream = 'records' AND sequence >= $1"
        while projected and not await self.rows(query, sequence):
            await asyncio.sleep(pause)
            pause = min(pause * 1.5, 0.2)


async def _within(work: Awaitable[None], otherwise: str) -> None:
    try:
        async with asyncio.timeout(WRITE_SECONDS):
            await work
    except BufferFullError as error:
        raise ProblemError(503, f"nothing was done: {error}") from None
    except DATABASE_FAULTS:
        raise ProblemError(504, otherwise) from None
