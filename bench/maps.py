"""A hundred consoles that watch the live map, from a process of their own.

Each has a user's session, holds the console's live stream, and polls the picture as the console does.
Unlike the console, it doesn't read the lists of open alerts again when the stream tells of an alert.
"""

import asyncio
import multiprocessing
import re
import time
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ctypes import c_longlong
from urllib.parse import urlsplit

import uvloop

from baliza.api.access import COOKIE
from baliza.console.pages import STATIC
from baliza_runtime.credentials import sessions, users
from baliza_runtime.db.connections import connect
from baliza_runtime.settings import Settings
from baliza_runtime.system.endpoints import Endpoints

CLIENTS = 100
EVERY_SECONDS, LEAST_REST_SECONDS = 1, 0.25
# Enough for an answer's head and the picture's version.
KEPT_BYTES = 2048
_received = memoryview(bytearray(2**19))


def _console_kinds() -> list[str]:
    lists = re.findall(r"const \w+_KINDS = \[(.*?)\]", (STATIC / "lib" / "live.js").read_text(), re.DOTALL)
    kinds = re.findall(r'"(\w+)"', "".join(lists))
    assert "alert_raised" in kinds
    return kinds


class _Browser(asyncio.BufferedProtocol):
    """One connection. It receives every byte but keeps only the first, since browsers use their own cores."""

    def __init__(self, cookie: str) -> None:
        self._headers = f"Host: bench\r\nCookie: {COOKIE}={cookie}\r\nAccept-Encoding: gzip, deflate, br\r\n"

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._write = transport.write  # type: ignore[attr-defined]

    def get(self, path: str) -> asyncio.Future[bytes]:
        """The body's beginning, once all of it has come. A live stream can only fail."""
        self._path, self._kept, self._size = path, b"", 0
        self._due: float | None = None
        self._answer: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._write(f"GET /api/v1{path} HTTP/1.1\r\n{self._headers}\r\n".encode())
        return self._answer

    def get_buffer(self, sizehint: int) -> memoryview:
        return _received

    def buffer_updated(self, nbytes: int) -> None:
        if self._size < KEPT_BYTES:
            self._kept += _received[: min(nbytes, KEPT_BYTES)]
        self._size += nbytes
        if self._due is None:
            head, ended, _ = self._kept.partition(b"\r\n\r\n")
            if not ended:
                return
            if not head.startswith(b"HTTP/1.1 200"):
                raise RuntimeError(f"{self._path} gave {self._kept!r}")
            length = re.search(rb"content-length: (\d+)", head)
            self._due = len(head + ended) + int(length[1]) if length else float("inf")
        if self._size >= self._due:
            self._answer.set_result(self._kept.partition(b"\r\n\r\n")[2])

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._answer.done():
            self._answer.set_exception(exc or RuntimeError(f"{self._path} was closed"))


def _watch(port: int, cookies: list[str], polls: c_longlong) -> None:
    async def connected(cookie: str) -> _Browser:
        loop = asyncio.get_running_loop()
        return (await loop.create_connection(lambda: _Browser(cookie), "127.0.0.1", port))[1]

    async def poll(number: int) -> None:
        await asyncio.sleep(number / CLIENTS)
        browser, query = await connected(cookies[number]), ""
        while True:
            began = time.monotonic()
            # A connection that was closed between two polls would never answer.
            async with asyncio.timeout(60):
                body = await browser.get(f"/picture{query}")
            version = re.search(rb'"version":"([^"]*)"', zlib.decompressobj(31).decompress(body, 200))
            assert version
            query, polls.value = f"?since={version[1].decode()}", polls.value + 1
            await asyncio.sleep(max(LEAST_REST_SECONDS, began + EVERY_SECONDS - time.monotonic()))

    async def listen(number: int) -> None:
        await (await connected(cookies[number])).get(stream)

    async def everyone() -> None:
        await asyncio.gather(*(work(number) for number in range(CLIENTS) for work in (poll, listen)))

    stream = f"/stream?kind={','.join(_console_kinds())}"
    uvloop.run(everyone())


async def _log_in(endpoints: Endpoints) -> list[str]:
    """Each client's cookie. Its user has no password, since hashing a hundred would take long."""
    cookies = []
    async with connect(Settings(database_url=endpoints.database, domain=endpoints.domain), "bench") as db:
        for name in (f"watcher{number}" for number in range(CLIENTS)):
            await users.create(db, name, "viewer", "no password")
            cookies.append(f"{endpoints.domain}.{await sessions.begin(db, name, 'no password', 24)}")
    return cookies


@asynccontextmanager
async def watched(endpoints: Endpoints) -> AsyncIterator[c_longlong]:
    """Gives the count of polls that have been answered."""
    context = multiprocessing.get_context("spawn")
    polls = context.RawValue(c_longlong)
    arguments = (urlsplit(endpoints.api).port, await _log_in(endpoints), polls)
    clients = context.Process(target=_watch, args=arguments, daemon=True)
    clients.start()
    try:
        while polls.value < CLIENTS and clients.is_alive():
            await asyncio.sleep(0.1)
        yield polls
        if not clients.is_alive():
            raise SystemExit("the rate does not count: a map client failed")
    finally:
        clients.kill()
