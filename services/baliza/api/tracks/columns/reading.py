"""Reads several tracks together, a stretch of time after another.

A page of the table holds one moment of many devices, so reading track by track would fetch it for each.
"""

from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import datetime, timedelta

import asyncpg
import numpy as np

from baliza.api.tracks.columns.fixes import SECOND, Fixes, Floats, Integers, microseconds
from baliza.api.tracks.poor_accuracy import POOR_M
from baliza.api.tracks.reading import Track

# A stretch is sized to hold about so many fixes, and is read again in parts if it holds the most.
USUAL_FIXES = 150_000
MOST_FIXES = 600_000
_FIRST_STRETCH = timedelta(hours=7)
_LONGEST_STRETCH = timedelta(days=32)
_SHORTEST_STRETCH = timedelta(microseconds=1)
# PostgreSQL counts from 2000.
_POSTGRES_EPOCH = 946_684_800 * SECOND
_ARRAY_HEAD_BYTES = 20

_IS_FIX = "fix AND NOT future AND lat IS NOT NULL AND lon IS NOT NULL"
_NEXT_FIX = f"""
    SELECT min(next.time)
    FROM unnest($1::text[], $2::timestamptz[], $3::timestamptz[]) AS span (device, since, until), LATERAL (
        SELECT time FROM positions WHERE device = span.device AND time >= since AND time < until AND {_IS_FIX}
        ORDER BY time LIMIT 1) AS next"""
_COLUMNS = f"""
    SELECT device, count(*), array_send(array_agg(time)) AS time, array_send(array_agg(lat)) AS lat,
           array_send(array_agg(lon)) AS lon, array_send(array_agg(coalesce(speed_kmh, 'NaN'))) AS speed_kmh,
           array_send(array_agg(time) FILTER (WHERE accuracy_m > {POOR_M}::float8)) AS poor_time,
           array_send(array_agg(accuracy_m) FILTER (WHERE accuracy_m > {POOR_M}::float8)) AS poor_accuracy_m
    FROM (SELECT device, time, lat, lon, speed_kmh, accuracy_m FROM positions
          WHERE device = ANY ($1) AND time >= $2 AND time < $3 AND {_IS_FIX} LIMIT $4) AS fixes
    GROUP BY device"""
# A bitmap scan visits each page once, and stale statistics must not choose another plan.
_PAGE_BY_PAGE = """
    SET LOCAL enable_seqscan = off; SET LOCAL enable_indexscan = off; SET LOCAL enable_sort = off;
    SET LOCAL max_parallel_workers_per_gather = 0; SET LOCAL plan_cache_mode = force_custom_plan;
    SET LOCAL work_mem = '64MB'; SET LOCAL jit = off"""


def _floats(array: bytes) -> Floats:
    return np.frombuffer(array, ">i4, >f8", offset=_ARRAY_HEAD_BYTES)["f1"].astype(float)


def _times(array: bytes) -> Integers:
    return np.frombuffer(array, ">i4, >i8", offset=_ARRAY_HEAD_BYTES)["f1"].astype(np.int64) + _POSTGRES_EPOCH


def _decoded(row: asyncpg.Record, device: int) -> Fixes:
    """In order of time. Only a poor accuracy bears on a report, so any other is left unknown."""
    count, time = row["count"], _times(row["time"])
    measured = _floats(row["lat"]), _floats(row["lon"]), _floats(row["speed_kmh"])
    fixes = Fixes(
        np.full(count, device, np.int32), time, *measured, np.zeros(count, bool), np.full(count, np.nan)
    )
    if (time[1:] < time[:-1]).any():
        fixes = fixes[time.argsort(kind="stable")]
    if row["poor_time"]:
        fixes.accuracy_m[fixes.time.searchsorted(_times(row["poor_time"]))] = _floats(row["poor_accuracy_m"])
    return fixes


def devices_of(track: Track) -> list[str]:
    return sorted({span.device for span in track.spans})


def _aboard(track: Track, rows: dict[str, asyncpg.Record]) -> Fixes:
    """By time, and then by device."""
    parts = []
    for number, device in enumerate(devices_of(track)):
        if device in rows:
            fixes = _decoded(rows[device], number)
            for span in track.spans:
                if span.device == device:
                    first, beyond = fixes.time.searchsorted(
                        [microseconds(span.start), microseconds(span.end)]
                    )
                    parts.append(fixes[first:beyond])
    fixes = Fixes.joined(parts)
    return fixes[fixes.time.argsort(kind="stable")] if len(parts) > 1 else fixes


def _spans(tracks: Sequence[Track], start: datetime, end: datetime) -> list[tuple[str, datetime, datetime]]:
    cut = ((s.device, max(s.start, start), min(s.end, end)) for track in tracks for s in track.spans)
    return [span for span in cut if span[1] < span[2]]


async def next_fix(tracks: Sequence[Track], start: datetime, end: datetime) -> datetime | None:
    if not (spans := _spans(tracks, start, end)):
        return None
    async with tracks[0].domain.connection() as connection, connection.transaction():
        await connection.execute("SET LOCAL enable_sort = off; SET LOCAL jit = off")
        found: datetime | None = await connection.fetchval(_NEXT_FIX, *zip(*spans, strict=True))
    return found


async def stretches(
    tracks: Sequence[Track], start: datetime, end: datetime
) -> AsyncIterator[Iterator[Fixes]]:
    """Each track's fixes, for one stretch after another. `end` is not included."""
    length = _FIRST_STRETCH
    while start < end:
        until = min(start + length, end)
        devices = sorted({device for device, _, _ in _spans(tracks, start, until)})
        # A stretch that can't be parted holds one fix of each device at most.
        most = MOST_FIXES + len(devices)
        async with tracks[0].domain.connection() as connection, connection.transaction():
            await connection.execute(_PAGE_BY_PAGE)
            rows = {
                row["device"]: row for row in await connection.fetch(_COLUMNS, devices, start, until, most)
            }
        count = sum(row["count"] for row in rows.values())
        if count == most:
            length = max((until - start) / 8, _SHORTEST_STRETCH)
        elif count:
            yield (_aboard(track, rows) for track in tracks)
            length = min(max(length * min(USUAL_FIXES / count, 8), _SHORTEST_STRETCH), _LONGEST_STRETCH)
            start = until
        else:
            start = await next_fix(tracks, until, end) or end
