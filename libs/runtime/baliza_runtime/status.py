"""Services say how they are, every second. It goes over plain NATS and is not stored: it is no fact."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress

import msgspec
from nats.aio.msg import Msg

from baliza_runtime.log.connection import NATS_FAULTS, Log
from baliza_runtime.monitor import Readiness

EVERY_SECONDS = 1


class Status(msgspec.Struct, frozen=True, kw_only=True):
    """`lag` is messages waiting, and `busy_seconds` how long its slowest reader has been on one batch."""

    service: str
    instance: str
    faults: dict[str, str]
    lag: int
    busy_seconds: float
    leaving: bool = False


def _subject(log: Log, service: str) -> str:
    return f"baliza.{log.settings.domain}.status.{service}"


async def announce(log: Log, readiness: Readiness) -> None:
    instance = secrets.token_hex(4)

    async def say(leaving: bool) -> None:
        if log.fault():
            return
        lag, busy = log.progress.measure()
        status = Status(
            service=log.name,
            instance=instance,
            faults=readiness.faults(),
            lag=lag,
            busy_seconds=busy,
            leaving=leaving,
        )
        with suppress(*NATS_FAULTS):
            await (await log.link()).client.publish(_subject(log, log.name), msgspec.json.encode(status))

    try:
        while True:
            await say(leaving=False)
            await asyncio.sleep(EVERY_SECONDS)
    finally:
        await say(leaving=True)


async def listen(log: Log, hear: Callable[[Status], None]) -> None:
    async def arrived(message: Msg) -> None:
        with suppress(msgspec.DecodeError):
            hear(msgspec.json.decode(message.data, type=Status))

    while True:
        link = await log.link()
        with suppress(*NATS_FAULTS):
            await link.client.subscribe(_subject(log, "*"), cb=arrived)
        await asyncio.shield(link.lost)
