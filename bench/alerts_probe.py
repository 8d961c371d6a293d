"""The p99 of `GET /alerts`, with the system idle and while something else runs."""

import asyncio
import multiprocessing
import statistics
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, field
from http.client import HTTPConnection
from multiprocessing.connection import Connection
from urllib.parse import urlsplit

from bench.system import System

PAUSE_SECONDS = 0.01
IDLE_SECONDS = 5


@dataclass
class Latencies:
    milliseconds: list[float] = field(default_factory=list)

    @property
    def p99_ms(self) -> float:
        if len(self.milliseconds) < 2:
            raise SystemExit("it does not count: the work was over before the alerts were read twice")
        return statistics.quantiles(self.milliseconds, n=100, method="inclusive")[98]


def _ask_until_told(api: str, token: str, parent: Connection) -> None:
    url, taken = urlsplit(api), []
    with closing(HTTPConnection(url.netloc, timeout=120)) as http:

        def ask() -> float:
            start = time.perf_counter()
            http.request("GET", f"{url.path}/api/v1/alerts", headers={"Authorization": f"Bearer {token}"})
            answer = http.getresponse()
            answer.read()
            if answer.status != 200:
                raise SystemExit(f"GET /alerts answered {answer.status}")
            return (time.perf_counter() - start) * 1000

        ask()
        parent.send("ready")
        while not parent.poll(PAUSE_SECONDS):
            taken.append(ask())
    parent.send(taken)


@asynccontextmanager
async def probing(system: System) -> AsyncIterator[Latencies]:
    """Asks from a process of its own, so that what the benchmark does meanwhile is not in the figure.

    The latencies are there once the block has ended.
    """
    context, found = multiprocessing.get_context("spawn"), Latencies()
    ours, theirs = context.Pipe()
    arguments = (system.endpoints.api, system.endpoints.token, theirs)
    process = context.Process(target=_ask_until_told, args=arguments, daemon=True)
    process.start()
    theirs.close()
    try:
        await asyncio.to_thread(ours.recv)
        yield found
        ours.send("stop")
        found.milliseconds = await asyncio.to_thread(ours.recv)
    finally:
        process.kill()
        process.join()
        ours.close()


async def idle_p99_ms(system: System, seconds: float = IDLE_SECONDS) -> float:
    async with probing(system) as latencies:
        await asyncio.sleep(seconds)
    return latencies.p99_ms
