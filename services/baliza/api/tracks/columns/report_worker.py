"""Keeps the heavy part of reports off the event loop, in a process that only gets spare processor time."""

import asyncio
import os
import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import structlog

from baliza.api.tracks.columns import worker_main
from baliza_runtime.system.diagnostics import describe

T = TypeVar("T")

# The worker ends after so long without a call.
IDLE_SECONDS = 600
# With a core to spare, it needs a fifth of this for a stretch's blocks. It may be late once, as it starts.
WAIT_SECONDS = 0.4
# One that has failed, or was late twice in a row, gets no calls for so long.
RETRY_SECONDS = 10
logger = structlog.get_logger()


def _give_way(pid: int) -> None:
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, 19)
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))


class ReportWorker:
    """It starts at the first call. A busy machine starves it, so a caller must be ready to do the work."""

    def __init__(self) -> None:
        self._calls: asyncio.Queue[tuple[bytes, bytes]] = asyncio.Queue()
        self._answers: deque[asyncio.Future[Any]] = deque()
        self._task: asyncio.Task[None] | None = None
        self._was_late = False
        self._unused_until = 0.0

    def submit(self, call: Callable[[], T]) -> asyncio.Future[T]:
        """The answer is cancelled if none will come. Cancel it to give up: that also bounds the queue."""
        answer: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        if time.monotonic() < self._unused_until or (self._answers and self._answers[0].cancelled()):
            answer.cancel()
            return answer
        self._answers.append(answer)
        self._calls.put_nowait(worker_main.framed(call))
        if not self._task or self._task.done():
            self._task = asyncio.create_task(self._run(), name="report worker")
        return answer

    async def wait(self, answers: Sequence[asyncio.Future[Any]]) -> None:
        """Returns once each has come or is cancelled. It cancels those that take too long."""
        if expected := [each for each in answers if not each.cancelled()]:
            _, late = await asyncio.wait(expected, timeout=WAIT_SECONDS)
            for each in late:
                each.cancel()
            if late and self._was_late:
                self._unused_until = time.monotonic() + RETRY_SECONDS
            self._was_late = bool(late)

    async def aclose(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _run(self) -> None:
        try:
            await self._serve()
        except* (OSError, EOFError, RuntimeError) as errors:
            logger.warning(
                "the report worker failed, so the API does its work", error=describe(errors.exceptions[0])
            )
            self._unused_until = time.monotonic() + RETRY_SECONDS
        finally:
            self._calls = asyncio.Queue()
            while self._answers:
                self._answers.popleft().cancel()

    async def _serve(self) -> None:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", worker_main.__name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        assert process.stdin
        assert process.stdout
        try:
            _give_way(process.pid)
            async with asyncio.TaskGroup() as tasks:
                receiving = tasks.create_task(self._receive(process.stdout))
                await self._send(process.stdin)
                receiving.cancel()
        finally:
            process.stdin.close()
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    async def _send(self, calls: asyncio.StreamWriter) -> None:
        with suppress(TimeoutError):
            while True:
                async with asyncio.timeout(IDLE_SECONDS):
                    calls.writelines(await self._calls.get())
                    await calls.drain()

    async def _receive(self, answers: asyncio.StreamReader) -> None:
        while True:
            (length,) = worker_main.LENGTH.unpack(await answers.readexactly(worker_main.LENGTH.size))
            value = pickle.loads(await answers.readexactly(length))
            if not (answer := self._answers.popleft()).done():
                answer.set_result(value)
