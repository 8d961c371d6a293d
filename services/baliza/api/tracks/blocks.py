"""Works a track out in fixed blocks of time, so that no figure depends on the period that was asked for.

What the detector finds depends a little on where it began. So each block has a detector of its own, which
always gets the same fixes: the block's, and a margin on either side.
"""

import asyncio
from bisect import bisect_left
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from operator import attrgetter

from baliza.api.paging import LATEST, TimeRange
from baliza.api.tracks.cleaning import Sample, seconds
from baliza.api.tracks.reading import PAGE_ROWS, Track, TrackPoint
from baliza.api.tracks.trip_detection import Finding, Step, TripDetector

BLOCK = timedelta(hours=6)
_ORIGIN = datetime(1970, 1, 1, 3, tzinfo=UTC)
# A margin has at least so many fixes and seconds, which is several times what any rule looks back or ahead.
MARGIN_FIXES = 24
MARGIN_SECONDS = 1200
MOST_MARGIN_FIXES = 2048


@dataclass(frozen=True)
class Block:
    """It answers for the time after `start`, the fix before it, up to `end`, its own last fix.

    `findings` reach into the margins. The track's first block has no `start`.
    """

    start: datetime | None
    end: datetime
    findings: list[Finding]
    is_last: bool

    def holds_instant(self, time: datetime) -> bool:
        """A tracker that wakes elsewhere moves in no time. That begins a trip, so it is the later block's."""
        return (self.start or time) <= time and (time < self.end or self.is_last)

    def steps(self) -> list[Step]:
        """Its own. A step across either end is shared with the neighbour by time."""
        own = []
        for step in self.findings:
            if not isinstance(step, Step):
                continue
            since = step.since or step.time
            first, last = max(since, self.start or since), min(step.time, self.end)
            if since == step.time:
                if self.holds_instant(since):
                    own.append(step)
            elif first < last:
                share = (last - first) / (step.time - since)
                own.append(step._replace(time=last, metres=step.metres * share))
        return own


def block_start(time: datetime) -> datetime:
    return time - (time - _ORIGIN) % BLOCK


def _samples(points: list[TrackPoint]) -> list[Sample]:
    return [
        Sample(p.device, p.time, p.lat or 0, p.lon or 0, p.speed_kmh, False, p.accuracy_m) for p in points
    ]


def _margin(outwards: Sequence[Sample]) -> int | None:
    """How many of these fixes make a margin, or None if they are too few."""
    for count in range(MARGIN_FIXES, len(outwards) + 1):
        if count == MOST_MARGIN_FIXES or abs(seconds(outwards[0], outwards[count - 1])) >= MARGIN_SECONDS:
            return count
    return None


def _last_margin(fixes: list[Sample]) -> list[Sample]:
    return fixes[-(_margin(fixes[: -MOST_MARGIN_FIXES - 1 : -1]) or len(fixes)) :]


async def margin_before(track: Track, time: datetime) -> list[Sample]:
    for count in (MOST_MARGIN_FIXES // 16, MOST_MARGIN_FIXES):
        fixes = _samples(await track.fixes_before(time, count))
        if len(fixes) < count or _margin(fixes[::-1]):
            break
    return _last_margin(fixes)


async def _detect(fixes: list[Sample]) -> list[Finding]:
    detector, found = TripDetector(), []
    for first in range(0, len(fixes), PAGE_ROWS):
        found += detector.add(fixes[first : first + PAGE_ROWS])
        await asyncio.sleep(0)
    return found + detector.add([], last=True)


async def blocks(track: Track, period: TimeRange) -> AsyncIterator[Block]:
    """Those that answer for some of the period, in order."""
    start = block_start(period.start)
    before = await margin_before(track, start)
    pages = track.pages(TimeRange(start, LATEST), fixes=True)
    ahead: list[Sample] = []
    while not before or before[-1].time <= period.end:
        own, margin = 0, None
        while True:
            if ahead:
                own = bisect_left(ahead, block_start(ahead[0].time) + BLOCK, key=attrgetter("time"))
                margin = _margin(ahead[own : own + MOST_MARGIN_FIXES])
            if margin or not (page := await anext(pages, None)):
                break
            ahead += _samples(page)
        if not ahead:
            return
        found = await _detect(before + ahead[: own + margin if margin else None])
        yield Block(before[-1].time if before else None, ahead[own - 1].time, found, own == len(ahead))
        before, ahead = _last_margin(before + ahead[:own]), ahead[own:]
