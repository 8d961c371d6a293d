"""Cuts a track's arrays into the blocks and margins that `tracks.blocks` defines."""

from collections.abc import Iterator

import numpy as np

from baliza.api.paging import TimeRange
from baliza.api.tracks.blocks import BLOCK, MARGIN_FIXES, MARGIN_SECONDS, MOST_MARGIN_FIXES, block_start
from baliza.api.tracks.columns.block_figures import ColumnBlock
from baliza.api.tracks.columns.fixes import NO_FIXES, SECOND, Fixes, Integers, microseconds, moment


def margin(outwards: Integers) -> int | None:
    """How many of the fixes at these times make a margin, or None if they are too few."""
    times = outwards[:MOST_MARGIN_FIXES]
    within = int(np.abs(times - times[:1]).searchsorted(MARGIN_SECONDS * SECOND))
    count = min(max(within + 1, MARGIN_FIXES), MOST_MARGIN_FIXES)
    return count if count <= len(times) else None


class BlockCutter:
    """Give it the fixes in order, from the start of the period's first block. `before` precede those."""

    def __init__(self, before: Fixes, period: TimeRange) -> None:
        self._period = microseconds(period.start), microseconds(period.end)
        self._held, self._first = NO_FIXES, 0
        self._keep(before, len(before))

    def _keep(self, fixes: Fixes, done: int) -> None:
        self._first = margin(fixes.time[:done][::-1]) or done
        self._held = fixes[done - self._first :]

    @property
    def is_done(self) -> bool:
        return bool(self._first and self._held.time[self._first - 1] > self._period[1])

    def add(self, fixes: Fixes, last: bool = False) -> Iterator[ColumnBlock]:
        """`last` ends the track."""
        self._held = Fixes.joined([self._held, fixes])
        while not self.is_done and self._first < len(held := self._held):
            next_block = block_start(moment(held.time[self._first])) + BLOCK
            beyond = int(held.time.searchsorted(microseconds(next_block)))
            after = margin(held.time[beyond:])
            if not (after or last):
                return
            start, end = held.time.item(self._first - 1) if self._first else None, held.time.item(beyond - 1)
            self._keep(held, beyond)
            own = held[: beyond + after if after else None]
            yield ColumnBlock(start, end, own, beyond == len(held), self._period)
