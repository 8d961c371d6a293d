"""Trips, stops and daily distance, as a track is read.

`legs` and `days` go fix by fix, and define the figures. The routes use their twins in `columns`.
"""

from collections.abc import AsyncIterator, Iterable
from datetime import date, tzinfo
from typing import Generic

import msgspec

from baliza.api.paging import TimeRange
from baliza.api.tracks.blocks import Block, blocks
from baliza.api.tracks.leg_cutting import Leg, joined, parts, rounded
from baliza.api.tracks.reading import Track


class DailyDistance(msgspec.Struct):
    """`id` is the device's or the vehicle's."""

    id: str
    date: date
    distance_km: float


class LegJoiner(Generic[Leg]):
    """Give it a track's blocks in order. It gives each trip or stop once it is whole, cut to the period."""

    def __init__(self, kind: type[Leg], period: TimeRange) -> None:
        self._kind: type[Leg] = kind
        self._period = period
        self._under_way: list[Leg] = []

    def add(self, block: Block) -> list[Leg]:
        found = parts(self._kind, block, self._period)
        if self._under_way and found and found[0].start == block.start:
            found[0] = joined(self._under_way.pop(), found[0])
        found = self._under_way + found
        self._under_way = [found.pop()] if found and found[-1].end == block.end else []
        return [rounded(each) for each in found]

    def finish(self) -> list[Leg]:
        return [rounded(each) for each in self._under_way]


class DayTotals:
    """Give it a track's metres in order. It gives each day once the next has begun."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._today: date | None = None
        self._metres = 0.0

    def add(self, steps: Iterable[tuple[date, float]]) -> list[DailyDistance]:
        ended = []
        for day, metres in steps:
            if self._today is None or day > self._today:
                ended += self.finish()
                self._today, self._metres = day, 0.0
            self._metres += metres
        return ended

    def finish(self) -> list[DailyDistance]:
        return [DailyDistance(self._name, self._today, round(self._metres / 1000, 3))] if self._today else []


async def legs(kind: type[Leg], track: Track, period: TimeRange) -> AsyncIterator[list[Leg]]:
    """Those of the whole track, cut to the period."""
    joiner = LegJoiner(kind, period)
    async for block in blocks(track, period):
        yield joiner.add(block)
    yield joiner.finish()


async def days(track: Track, period: TimeRange, zone: tzinfo) -> AsyncIterator[list[DailyDistance]]:
    """Each day that has a fix."""
    totals = DayTotals(track.name)
    async for block in blocks(track, period):
        within = (step for step in block.steps() if period.start <= step.time <= period.end)
        yield totals.add((step.time.astimezone(zone).date(), step.metres) for step in within)
    yield totals.finish()
