"""Finds the keyword services, and calls each where it can't harm the others."""

import asyncio
import inspect
import threading
from concurrent.futures import Future
from importlib.metadata import EntryPoint, entry_points
from typing import NamedTuple

import structlog

from baliza.sds_relay.keywords.request import RefusedError, Request, TryAgainError
from baliza_codec.events.keywords import KeywordStatus

logger = structlog.get_logger()
GROUP = "baliza.keywords"
MOST_THREADS = 16
_SLOW = "the service did not answer in time"


class Result(NamedTuple):
    """`text` is the answer if it is `done`, and otherwise the cause."""

    status: KeywordStatus
    text: str | None = None


class Plugin:
    """Each call, and the import, has a thread and an event loop of its own, so it may even block."""

    def __init__(self, entry: EntryPoint) -> None:
        self._entry = entry
        # A thread can't be stopped, so one that has run out of time keeps its place.
        self._room = threading.Semaphore(MOST_THREADS)

    async def call(self, request: Request) -> Result:
        if not self._room.acquire(blocking=False):
            return Result("failed", _SLOW)
        result = Future[Result]()
        result.set_running_or_notify_cancel()
        threading.Thread(target=lambda: result.set_result(self._run(request)), daemon=True).start()
        try:
            async with asyncio.timeout(request.settings.keyword_seconds):
                return await asyncio.wrap_future(result)
        except TimeoutError:
            logger.warning("a keyword service is too slow", keyword=self._entry.name)
            return Result("failed", _SLOW)

    def _run(self, request: Request) -> Result:
        try:
            answer = self._entry.load()(request)
            if inspect.isawaitable(answer):
                answer = asyncio.run(asyncio.wait_for(answer, request.settings.keyword_seconds + 1))
            if not isinstance(answer, str | None):
                raise TypeError(f"the answer must be text or None, not {type(answer).__name__}")
            return Result("done", answer)
        except RefusedError as error:
            return Result("refused", str(error))
        except TryAgainError as error:
            return Result("retrying", str(error))
        except BaseException:
            logger.exception("a keyword service failed", keyword=self._entry.name)
            return Result("failed", "the service has a fault")
        finally:
            self._room.release()


def installed() -> dict[str, Plugin]:
    chosen: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group=GROUP), key=lambda each: not each.value.startswith("baliza.")):
        if chosen.setdefault(entry.name.casefold(), entry) is not entry:
            logger.warning("two services have one keyword", keyword=entry.name, ignored=entry.value)
    return {keyword: Plugin(entry) for keyword, entry in chosen.items()}
