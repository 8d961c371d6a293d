"""Computes a result once for all the clients that ask for it."""

import asyncio
import gzip
import re
import time
from collections.abc import Callable, Coroutine
from typing import Any, Generic, TypeVar, cast

import msgspec
from fastapi import Request, Response

T = TypeVar("T")
_GZIP = re.compile(r"gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


def takes_gzip(request: Request) -> bool:
    return bool(_GZIP.search(request.headers.get("accept-encoding", "")))


class Packed(Generic[T]):
    """An answer that is encoded and compressed already."""

    def __init__(self, value: T) -> None:
        self._plain = msgspec.json.encode(value)
        self._gzipped = gzip.compress(self._plain, compresslevel=1, mtime=0)

    def answer(self, request: Request) -> T:
        """A response, typed as its body so that the API's description shows that."""
        headers, body = {"Vary": "Accept-Encoding", "Cache-Control": "no-store"}, self._plain
        if takes_gzip(request):
            headers["Content-Encoding"], body = "gzip", self._gzipped
        return cast(T, Response(body, headers=headers, media_type="application/json"))


class Shared(Generic[T]):
    """Callers share one run, and its outcome for `seconds` from its start. A failure has its own time."""

    def __init__(self, seconds: float, failure_seconds: float) -> None:
        self.seconds, self._failure_seconds = seconds, failure_seconds
        self._task: asyncio.Task[T] | None = None
        self._began = 0.0

    def _is_old(self, task: asyncio.Task[T]) -> bool:
        if not task.done():
            return False
        failed = task.cancelled() or task.exception()
        return time.monotonic() - self._began >= (self._failure_seconds if failed else self.seconds)

    async def get(self, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        if self._task is None or self._is_old(self._task):
            self._task, self._began = asyncio.create_task(work()), time.monotonic()
        return await asyncio.shield(self._task)
