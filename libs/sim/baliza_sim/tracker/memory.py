"""A tracker's log of its own records, and the answer that it gives to 0xE1."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from operator import attrgetter

from baliza_codec import tracker
from baliza_sim.tracker.records import SUBFRAME_SIZE, Record

DEFAULT_RECORDS = 10_000
MOST_DATA = 1452
RECORDS_A_FRAME = MOST_DATA // SUBFRAME_SIZE
_BLOCK_SIZE, _FULL_SIZE, _MOVED_SIZE = 250, 13, 9
_BLOCKS_A_FRAME = MOST_DATA // (6 + _BLOCK_SIZE)
_TIME = attrgetter("time_s")


class Memory:
    """In order of time. When it is full, the oldest record goes."""

    def __init__(self, capacity: int = DEFAULT_RECORDS) -> None:
        self._capacity = capacity
        self.records: list[Record] = []
        # When each legacy block begins, worked out as far as a request has needed it.
        self._block_times: list[int] = []

    def keep(self, record: Record) -> None:
        records = self.records
        if not records or record.time_s > records[-1].time_s:
            records.append(record)
        elif records[at := self._find(record.time_s)].time_s != record.time_s:
            records.insert(at, record)
            self._block_times.clear()
        if len(records) > self._capacity:
            del records[0]

    def answer(self, request_sequence: int, start_s: int, end_s: int) -> tuple[bytes, list[Record]]:
        """One frame's data, and the records in it. Both ends are included."""
        first, stop = self._find(start_s), self._find(end_s + 1)
        if first >= stop:
            return tracker.history_subframe([], request_sequence=request_sequence), []
        if self.records[first].format != "legacy":
            found = self.records[first : min(stop, first + RECORDS_A_FRAME)]
            return b"".join([record.subframe(0, request_sequence) for record in found]), found
        blocks = self._blocks(first, stop)
        subframes = (
            tracker.history_subframe((record.body for record in block), request_sequence=request_sequence)
            for block in blocks
        )
        return b"".join(subframes), [record for block in blocks for record in block]

    def _find(self, time_s: int) -> int:
        return bisect_left(self.records, time_s, key=_TIME)

    def _blocks(self, first: int, stop: int) -> list[list[Record]]:
        """A legacy block is sent whole, with its records that lie outside the range."""
        records, times = self.records, self._block_times
        times[: bisect_right(times, records[0].time_s)] = [records[0].time_s]
        used = _FULL_SIZE
        for last, record in pairwise(records[self._find(times[-1]) :]):
            # The short form leaves out the degrees and the date.
            used += _MOVED_SIZE if record.body[_MOVED_SIZE:] == last.body[_MOVED_SIZE:] else _FULL_SIZE
            if used > _BLOCK_SIZE:
                times.append(record.time_s)
                used = _FULL_SIZE
        at = bisect_right(times, records[first].time_s) - 1
        edges = [*map(self._find, times[at : at + _BLOCKS_A_FRAME + 1]), len(records)]
        return [records[start:end] for start, end in pairwise(edges) if start < stop][:_BLOCKS_A_FRAME]
