"""How fast telemetry has lately filled the log and the tables."""

import json
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import msgspec
from nats.js.errors import NotFoundError

from baliza.projector.projections import HISTORY_TABLES
from baliza_runtime.db.connections import Connection
from baliza_runtime.log.connection import IMPORTED_HEADER, REQUEST_SECONDS, Log
from baliza_runtime.log.messages import UNREADABLE, Message
from baliza_runtime.log.pull import NO_MESSAGE
from baliza_runtime.log.streams import stream_name, subject

LONGEST, SHORTEST = timedelta(days=7), timedelta(minutes=10)
# For each one, NATS may have to read and unpack a file of 8 MB.
SAMPLES = 48
# What stands in until there is enough to measure.
USUAL_COMPRESSED_SHARE, USUAL_ROW_BYTES, LEAST_ROWS = 0.25, 170, 100_000
_RECORD_FRAME_BYTES = 34
_COMPRESSED = b"cmp\x01"
# A hypertable's rows are in the tables that inherit from it.
_TABLE_SIZES = """
    SELECT coalesce(sum(pg_total_relation_size(oid)), 0)::float8, coalesce(sum(reltuples::float8), 0)
    FROM pg_class WHERE reltuples > 0 AND (oid = ANY ($1::text[]::regclass[])
        OR oid IN (SELECT inhrelid FROM pg_inherits WHERE inhparent = ANY ($1::text[]::regclass[])))"""


class Rate(NamedTuple):
    """For a day, from the `period` that was looked at. Imports don't count."""

    period: timedelta
    events: float
    plain_bytes: float


class Storage(NamedTuple):
    """What is `held` now and what a day adds, in bytes on disk."""

    held: float
    daily: float


async def recent_rate(log: Log, now: datetime) -> Rate | None:
    """From a sample of the messages. None while there is too little to tell."""
    link, domain = await log.link(), log.settings.domain
    name, everything = stream_name(domain, "telemetry"), subject(domain, "telemetry", "*", "*")
    request = json.dumps({"next_by_subj": everything, "start_time": (now - LONGEST).isoformat()}).encode()
    reply = await link.call(link.client.request(f"$JS.API.STREAM.MSG.GET.{name}", request, REQUEST_SECONDS))
    answer = json.loads(reply.data)
    if error := answer.get("error"):
        if error.get("err_code") == NO_MESSAGE:
            return None
        raise ConnectionError(f"the telemetry stream can't be read: {error.get('description')}")
    first, extent = answer["message"], await log.extent("telemetry")
    began = msgspec.convert(first["time"], datetime).astimezone(UTC)
    if (period := LONGEST if first["seq"] > extent.first else now - began) < SHORTEST:
        return None
    sequences = range(first["seq"], extent.last + 1)
    sample = random.Random(0).sample(sequences, min(SAMPLES, len(sequences)))
    events = size = 0
    for sequence in sorted(sample):
        with suppress(NotFoundError, *UNREADABLE):
            stored = await link.call(link.jetstream.get_msg(name, sequence))
            if IMPORTED_HEADER not in (stored.headers or {}):
                data = stored.data or b""
                size += len(data) + len(stored.subject or "") + _RECORD_FRAME_BYTES
                size += len(stored.hdrs or b"") * 3 // 4  # They come as Base64.
                events += len(Message("telemetry", sequence, "", data).items())
    scale = len(sequences) / len(sample) * (timedelta(days=1) / period)
    return Rate(period, events * scale, size * scale)


def _plain_size(head: bytes) -> int:
    """A compressed file gives it after its mark, seven bits a byte with the lowest first."""
    size = 0
    for place, byte in enumerate(head.removeprefix(_COMPRESSED)):
        size |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return size


def share_on_disk(folder: Path, stream: str) -> float | None:
    """Of their plain size, in the newest full files. None if there are none that this user can read."""
    on_disk = plain = 0
    with suppress(OSError):
        files = folder.glob(f"jetstream/*/streams/{stream}/msgs/[0-9]*.blk")
        for path in sorted(files, key=lambda path: int(path.stem))[-9:-1]:
            with path.open("rb") as file:
                head, size = file.read(16), path.stat().st_size
            on_disk += size
            plain += _plain_size(head) if head.startswith(_COMPRESSED) else size
    return on_disk / plain if plain else None


async def in_log(log: Log, rate: Rate, folder: Path | None) -> Storage:
    link, name = await log.link(), stream_name(log.settings.domain, "telemetry")
    info = await link.call(link.jetstream.stream_info(name))
    usual = USUAL_COMPRESSED_SHARE if info.config.compression == "s2" else 1
    share = (share_on_disk(folder, name) if folder else None) or usual
    return Storage(info.state.bytes * share, rate.plain_bytes * share)


async def in_tables(connection: Connection, rate: Rate) -> Storage:
    ((size, rows),) = await connection.fetch(_TABLE_SIZES, [table.name for table in HISTORY_TABLES])
    return Storage(size, rate.events * (size / rows if rows >= LEAST_ROWS else USUAL_ROW_BYTES))
