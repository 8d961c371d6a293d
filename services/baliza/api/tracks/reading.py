"""Reads a track a page at a time, and holds no connection between pages."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise
from operator import attrgetter
from typing import TypeAlias

import msgspec

from baliza.api.domain import Domain
from baliza.api.paging import EARLIEST, TimeRange
from baliza.api.tracks.assignment_spans import TICK, Span

# Some milliseconds of work, between which other requests have their turn.
PAGE_ROWS = 2000

Place: TypeAlias = tuple[datetime, str]
BEGINNING: Place = (EARLIEST, "")
place_of = attrgetter("time", "device")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class TrackPoint(msgspec.Struct, gc=False):
    device: str
    time: datetime
    received: datetime
    lat: float | None
    lon: float | None
    speed_kmh: float | None
    course_deg: float | None
    fix: bool
    hdop: float | None
    history: bool
    future: bool
    rollover: bool
    accuracy_m: float | None = None
    altitude_m: float | None = None


_TRACK = f"SELECT {', '.join(TrackPoint.__struct_fields__)} FROM positions WHERE device = $1 AND time <= $3"
_FIXES = f"{_TRACK} AND fix AND NOT future AND lat IS NOT NULL AND lon IS NOT NULL"
_ONWARDS = "AND time >= $2 ORDER BY time LIMIT $4"
# Steps from bucket to bucket along the index, so its cost goes by the points given, not the points passed.
_THINNED = f"""
    WITH RECURSIVE track AS (
        ({_FIXES} AND time >= $2 ORDER BY time LIMIT 1)
        UNION ALL
        SELECT step.* FROM track, LATERAL (
            {_FIXES} AND time >= date_bin($5, track.time, 'epoch') + $5 ORDER BY time LIMIT 1) AS step)
    SELECT * FROM track LIMIT $4"""


@dataclass(frozen=True)
class Track:
    """The positions of some devices, each during its span, by time and then by device."""

    domain: Domain
    name: str
    spans: list[Span]

    def stretches(self, start: datetime, end: datetime) -> Iterator[tuple[datetime, datetime, list[str]]]:
        """Times during which the same devices were aboard, with both ends included."""
        edges = sorted({edge for span in self.spans for edge in (span.start, span.end)})
        for first, beyond in pairwise(edges):
            if beyond > start and first <= end:
                devices = [span.device for span in self.spans if span.start <= first < span.end]
                yield max(first, start), min(beyond - TICK, end), devices

    async def _along_index(self, query: str, *arguments: object) -> list[TrackPoint]:
        """On stale statistics, as after an import, PostgreSQL would sort the whole rest for each page."""
        async with self.domain.connection() as connection, connection.transaction():
            await connection.execute("SET LOCAL enable_sort = off; SET LOCAL jit = off")
            rows = await connection.fetch(query, *arguments)
        return [TrackPoint(*row) for row in rows]

    async def page(
        self, period: TimeRange, after: Place, count: int, every: int | None = None, fixes: bool = False
    ) -> list[TrackPoint]:
        """`every` keeps the first fix of each so many seconds, and `fixes` every fix."""
        found: list[TrackPoint] = []
        bucket = timedelta(seconds=every or 0)
        query = _THINNED if every else f"{_FIXES if fixes else _TRACK} {_ONWARDS}"
        for start, end, devices in self.stretches(max(period.start, after[0]), period.end):
            time, last_device = place_of(found[-1]) if found else after
            points: list[TrackPoint] = []
            for device in devices:
                if every:
                    onwards = time - (time - _EPOCH) % bucket + bucket
                else:
                    onwards = time if device > last_device else time + TICK
                arguments = (device, max(start, onwards), end, count - len(found), *([bucket] * bool(every)))
                points += await self._along_index(query, *arguments)
            if len(devices) > 1:
                points.sort(key=place_of)
                if every:
                    points = [
                        next(same) for _, same in groupby(points, lambda p: (p.time - _EPOCH) // bucket)
                    ]
            found += points[: count - len(found)]
            if len(found) == count:
                break
        return found

    async def pages(
        self, period: TimeRange, every: int | None = None, fixes: bool = False
    ) -> AsyncIterator[list[TrackPoint]]:
        after = BEGINNING
        while page := await self.page(period, after, PAGE_ROWS, every, fixes):
            yield page
            if len(page) < PAGE_ROWS:
                return
            after = place_of(page[-1])

    async def fixes_before(self, time: datetime, count: int) -> list[TrackPoint]:
        """The last so many, oldest first."""
        found: list[TrackPoint] = []
        query = f"{_FIXES} AND time >= $2 ORDER BY time DESC LIMIT $4"
        for start, end, devices in reversed(list(self.stretches(EARLIEST, time - TICK))):
            for device in devices:
                found += await self._along_index(query, device, start, end, count)
            if len(found) >= count:
                break
        return sorted(found, key=place_of)[-count:]

    async def latest(self) -> TrackPoint | None:
        found: TrackPoint | None = None
        for span in sorted(self.spans, key=lambda span: span.end, reverse=True):
            start = max(span.start, found.time + TICK) if found else span.start
            if start < span.end:
                query = f"{_FIXES} AND time >= $2 ORDER BY time DESC LIMIT 1"
                for row in await self.domain.rows(query, span.device, start, span.end - TICK):
                    found = TrackPoint(*row)
        return found
