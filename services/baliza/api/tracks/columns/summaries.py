"""Trips, stops and daily distance of any number of tracks, by track and then by time."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from math import ceil
from typing import Any, Protocol, TypeVar

from baliza.api.paging import TimeRange
from baliza.api.tracks.assignment_spans import TICK
from baliza.api.tracks.blocks import Block
from baliza.api.tracks.columns.block_figures import ColumnBlock, daily_metres, findings
from baliza.api.tracks.columns.fixes import moment
from baliza.api.tracks.columns.pipeline import worked_out
from baliza.api.tracks.columns.reading import next_fix
from baliza.api.tracks.leg_cutting import Leg
from baliza.api.tracks.reading import Track
from baliza.api.tracks.summaries import DailyDistance, DayTotals, LegJoiner

T = TypeVar("T")

# Tracks that are read together wait in memory until the last of them is done.
MOST_TRACKS = 100
MOST_TRACK_DAYS = 3200
USUAL_LEGS_A_DAY = 10
# The caller writes so many items out in well under a millisecond.
ITEMS_AT_ONCE = 50


class _Summary(Protocol[T]):
    def add(self, found: Any, /) -> list[T]: ...
    def finish(self) -> list[T]: ...


async def _together(
    tracks: Sequence[Track],
    period: TimeRange,
    work: Callable[[ColumnBlock], Any],
    summaries: Sequence[_Summary[T]],
    argument: Callable[[ColumnBlock, Any], Any],
) -> AsyncIterator[tuple[str, list[T]]]:
    waiting: list[list[T]] = [[] for _ in tracks]
    async for result in worked_out(tracks, period, work):
        if result:
            number, block, found = result
            waiting[number] += summaries[number].add(argument(block, found))
        else:
            yield tracks[0].name, waiting[0]
            waiting[0] = []
    for track, items, summary in zip(tracks, waiting, summaries, strict=True):
        items += summary.finish()
        for first in range(0, len(items), ITEMS_AT_ONCE):
            yield track.name, items[first : first + ITEMS_AT_ONCE]
            await asyncio.sleep(0)


async def _groups(tracks: list[Track], period: TimeRange, days_wanted: float) -> AsyncIterator[list[Track]]:
    """About as many at a time as fill the page. That changes the work, and never a figure."""
    size = MOST_TRACKS
    if len(tracks) > 1:
        first = await next_fix(tracks, period.start, period.end + TICK) or period.end
        days = max((min(period.end, datetime.now(UTC)) - first) / timedelta(days=1), 1)
        size = min(size, ceil(days_wanted / days) + 1, ceil(MOST_TRACK_DAYS / days))
    for start in range(0, len(tracks), size):
        yield tracks[start : start + size]


def detected_block(block: ColumnBlock, found: Any) -> Block:
    return Block(
        None if block.start is None else moment(block.start), moment(block.end), found, block.is_last
    )


async def legs(
    kind: type[Leg], tracks: list[Track], period: TimeRange, wanted: int | None = None
) -> AsyncIterator[tuple[str, list[Leg]]]:
    """With their track's name. `wanted` is about how many the caller will take."""
    async for group in _groups(tracks, period, wanted / USUAL_LEGS_A_DAY if wanted else MOST_TRACK_DAYS):
        async for some in _together(
            group, period, findings, [LegJoiner(kind, period) for _ in group], detected_block
        ):
            yield some


async def days(
    tracks: list[Track], period: TimeRange, zone: tzinfo, wanted: int | None = None
) -> AsyncIterator[list[DailyDistance]]:
    work = partial(daily_metres, zone=zone)
    async for group in _groups(tracks, period, wanted or MOST_TRACK_DAYS):
        totals = [DayTotals(track.name) for track in group]
        async for _, some in _together(group, period, work, totals, lambda _, found: found):
            yield some
