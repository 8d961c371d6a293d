"""Reads tracks, cuts them into blocks and has those worked out, while the database reads the next stretch."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from datetime import timedelta
from functools import partial
from typing import TypeVar

from baliza.api.paging import LATEST, TimeRange
from baliza.api.tracks.blocks import BLOCK, MARGIN_SECONDS, block_start, margin_before
from baliza.api.tracks.columns.block_figures import ColumnBlock
from baliza.api.tracks.columns.blocks import BlockCutter, margin
from baliza.api.tracks.columns.fixes import NO_FIXES, Fixes
from baliza.api.tracks.columns.reading import devices_of, stretches
from baliza.api.tracks.reading import Track

T = TypeVar("T")

# So many fixes are a few milliseconds of work, for which no process is started.
FIXES_WITHOUT_WORKER = 10_000
# This nearly always holds a margin.
_AROUND = timedelta(seconds=1.5 * MARGIN_SECONDS)


async def _cutters(tracks: Sequence[Track], period: TimeRange) -> list[BlockCutter]:
    start, found = block_start(period.start), []
    recent = [NO_FIXES] * len(tracks)
    async for stretch in stretches(tracks, start - _AROUND, start):
        for number, fixes in enumerate(stretch):
            recent[number] = Fixes.joined([recent[number], fixes])
            await asyncio.sleep(0)
    for track, before in zip(tracks, recent, strict=True):
        if margin(before.time[::-1]):
            found.append(BlockCutter(before, period))
        else:
            found.append(BlockCutter(Fixes.of(await margin_before(track, start), devices_of(track)), period))
        await asyncio.sleep(0)
    return found


async def _blocks(
    tracks: Sequence[Track], period: TimeRange
) -> AsyncIterator[tuple[int, ColumnBlock] | None]:
    """Each with its track's number. None comes before each reading."""
    cutters = await _cutters(tracks, period)
    end = block_start(period.end) + BLOCK + _AROUND
    async for stretch in stretches(tracks, block_start(period.start), end):
        for number, fixes in enumerate(stretch):
            for block in cutters[number].add(fixes):
                yield number, block
            await asyncio.sleep(0)
        yield None
    # A tracker that sleeps at the period's end is followed until it wakes.
    for number, cutter in enumerate(cutters):
        if cutter.is_done:
            continue
        async for (fixes,) in stretches([tracks[number]], end, LATEST):
            for block in cutter.add(fixes):
                yield number, block
            if cutter.is_done:
                break
        for block in cutter.add(NO_FIXES, last=True):
            yield number, block
        yield None


async def worked_out(
    tracks: Sequence[Track], period: TimeRange, work: Callable[[ColumnBlock], T]
) -> AsyncIterator[tuple[int, ColumnBlock, T] | None]:
    """Each track's blocks in order, with its number and what `work` makes of them. None is a sign of life."""
    worker, fixes = tracks[0].domain.report_worker, 0
    earlier: list[tuple[int, ColumnBlock, asyncio.Future[T] | None]] = []
    latest = earlier.copy()

    async def results() -> AsyncIterator[tuple[int, ColumnBlock, T]]:
        await worker.wait([answer for _, _, answer in earlier if answer])
        for number, block, answer in earlier:
            yield number, block, answer.result() if answer and not answer.cancelled() else work(block)
            await asyncio.sleep(0)

    try:
        async for found in _blocks(tracks, period):
            if found:
                fixes += len(found[1].fixes)
                large = fixes > FIXES_WITHOUT_WORKER
                latest.append((*found, worker.submit(partial(work, found[1])) if large else None))
                await asyncio.sleep(0)
                continue
            async for result in results():
                yield result
            earlier, latest = latest, []
            yield None
        async for result in results():
            yield result
    finally:
        for _, _, answer in earlier + latest:
            if answer:
                answer.cancel()
