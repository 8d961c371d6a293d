"""Finds telemetry by the time at which NATS stored it. The stream's leader answers."""

import json
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from baliza_runtime.log.bounded_retry import PATIENCE_SECONDS, retry_within
from baliza_runtime.log.connection import REQUEST_SECONDS, Log
from baliza_runtime.log.pull import NO_MESSAGE
from baliza_runtime.log.streams import Extent, stream_name, subject


class Stored(NamedTuple):
    sequence: int
    time: datetime


async def telemetry_extent(log: Log) -> Extent:
    return await retry_within(log, partial(log.extent, "telemetry"), PATIENCE_SECONDS)


async def first_from(log: Log, start: int | datetime, kind: str = "*") -> Stored | None:
    """The first message at or after a sequence or a time."""
    domain = log.settings.domain
    place = {"seq": start} if isinstance(start, int) else {"start_time": start.isoformat()}
    request = json.dumps({"next_by_subj": subject(domain, "telemetry", kind, "*"), **place}).encode()

    async def ask() -> Stored | None:
        link, address = await log.link(), f"$JS.API.STREAM.MSG.GET.{stream_name(domain, 'telemetry')}"
        answer = json.loads((await link.call(link.client.request(address, request, REQUEST_SECONDS))).data)
        if not (error := answer.get("error")):
            message = answer["message"]
            return Stored(message["seq"], datetime.fromisoformat(message["time"]).astimezone(UTC))
        if error.get("err_code") != NO_MESSAGE:
            raise ConnectionError(f"the stream's leader can't be asked: {error.get('description')}")
        return None

    return await retry_within(log, ask, PATIENCE_SECONDS)


async def last_before(log: Log, start: int | datetime, kind: str = "*") -> int:
    """The sequence just before `first_from`, or the stream's last if that finds nothing."""
    last = (await telemetry_extent(log)).last
    found = await first_from(log, start, kind)
    return found.sequence - 1 if found else last
