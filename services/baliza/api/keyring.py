"""The valid tokens, kept in memory so that the API still knows its callers while the database is away."""

import asyncio
import time
from contextlib import suppress

from baliza_runtime import schema, tokens
from baliza_runtime.backoff import Backoff
from baliza_runtime.database import DATABASE_FAULTS, Pool
from baliza_runtime.tokens import Token

REFRESH_SECONDS = 1.0
LEAST_PAUSE_SECONDS = 0.05


class Keyring:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._valid: dict[bytes, Token] | None = None
        self._reading = asyncio.Lock()
        self._read_at = 0.0
        self._backoff = Backoff("reading the tokens")

    @property
    def loaded(self) -> bool:
        return self._valid is not None

    def fault(self) -> str | None:
        return self._backoff.fault or (None if self.loaded else "the tokens have not been read yet")

    def still_valid(self, token: Token) -> bool:
        return any(each.id == token.id for each in (self._valid or {}).values())

    async def find(self, secret: str) -> Token | None:
        """A token made a moment ago by another process is found too."""
        digest = tokens.digest(secret)
        if digest not in (self._valid or {}) and not self._backoff.fault:
            with suppress(*DATABASE_FAULTS):
                await self.refresh()
        return (self._valid or {}).get(digest)

    async def refresh(self) -> None:
        """Callers that wait together share one read, so wrong tokens can't load the database."""
        asked = time.monotonic()
        async with asyncio.timeout(5), self._reading:
            if self._read_at < asked:
                await asyncio.sleep(self._read_at + LEAST_PAUSE_SECONDS - time.monotonic())
                began = time.monotonic()
                async with self._pool.acquire() as connection:
                    await schema.check(connection)
                    self._valid = await tokens.valid(connection)
                self._read_at = began

    async def keep_fresh(self) -> None:
        while True:
            try:
                await self.refresh()
            except DATABASE_FAULTS as error:
                await self._backoff.failed(error)
            else:
                self._backoff.succeeded()
                await asyncio.sleep(REFRESH_SECONDS)
