"""What one block of a track adds to a report. It is all the heavy work, and needs nothing but the block."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, tzinfo
from itertools import pairwise

import numpy as np

from baliza.api.tracks.columns.cleaning import cleaned
from baliza.api.tracks.columns.detection import Detection, Drive, is_ordinary
from baliza.api.tracks.columns.fixes import SECOND, Fixes, Floats, Integers, known, microseconds, moment
from baliza.api.tracks.trip_detection import Finding, Step, Stop, Trip, TripDetector

# A step so near to a cut may count on either side of it.
_NEAR = SECOND // 100


@dataclass(frozen=True)
class ColumnBlock:
    """A `Block` before detection, with its margins' fixes and the period that is asked for."""

    start: int | None
    end: int
    fixes: Fixes
    is_last: bool
    period: tuple[int, int]


def _detected(fixes: Fixes) -> Detection | list[Finding]:
    clean = cleaned(fixes)
    if len(clean) and is_ordinary(clean):
        return Detection(clean)
    samples = (fixes.sample(row)._replace(device=str(fixes.device[row])) for row in range(len(fixes)))
    return TripDetector().add(samples, last=True)


def findings(block: ColumnBlock) -> list[Finding]:
    """Trips and stops, with only as many steps as it takes to cut them to the block and the period."""
    found = _detected(block.fixes)
    if not isinstance(found, Detection):
        return [each for each in found if not isinstance(each, Step) or each.since]
    cuts = [cut for cut in (block.start, block.end, *block.period) if cut is not None]
    return [
        each for leg in found.legs for each in ([leg] if isinstance(leg, Stop) else _trip(found, leg, cuts))
    ]


def _trip(found: Detection, drive: Drive, cuts: list[int]) -> Iterator[Step | Trip]:
    fixes, rows, time = found.fixes, drive.rows, found.fixes.time.data

    def place(row: int) -> tuple[float, float]:
        return fixes.lat.item(row), fixes.lon.item(row)

    def top_kmh(first: int, beyond: int) -> float | None:
        last = drive.settled if beyond == len(rows) else rows[beyond - 1]
        top = np.fmax.reduce(fixes.speed_kmh[rows[max(first - 1, 0)] : last + 1])
        return known(top if first else np.fmax(top, fixes.speed_kmh[drive.departure]))

    end, edges = time[rows[-1]], set[int]()
    for cut in cuts:
        if drive.start <= cut <= end:
            first = bisect_left(rows, cut - _NEAR, key=time.__getitem__)
            last = bisect_right(rows, cut + _NEAR, key=time.__getitem__)
            edges.update((0, len(rows)), range(first, min(last + 2, len(rows))))
    for first, beyond in pairwise(sorted(edges)):
        since, row = time[rows[first - 1]] if first else drive.start, rows[beyond - 1]
        metres = sum(drive.metres[first:beyond])
        yield Step(moment(time[row]), metres, moment(since), top_kmh(first, beyond), place(row))
    figures = (end - drive.start) / SECOND, round(sum(drive.metres) / 1000, 3), top_kmh(0, len(rows))
    yield Trip(moment(drive.start), moment(end), *figures, *place(drive.departure), *place(rows[-1]))


def _steps(found: Detection | list[Finding]) -> tuple[Integers, Integers, Floats]:
    """Each step's start, end and metres."""
    if not isinstance(found, Detection):
        steps = [each for each in found if isinstance(each, Step)]
        return (
            np.array([microseconds(each.since or each.time) for each in steps], np.int64),
            np.array([microseconds(each.time) for each in steps], np.int64),
            np.array([each.metres for each in steps], float),
        )
    resting = found.fixes.time[found.at_rest]
    starts, ends, metres = [resting], [resting], [np.zeros(len(resting))]
    for drive in found.legs:
        if isinstance(drive, Drive):
            times = found.fixes.time[drive.rows]
            starts += np.array([drive.start]), times[:-1]
            ends.append(times)
            metres.append(np.array(drive.metres))
    return np.concatenate(starts), np.concatenate(ends), np.concatenate(metres)


def daily_metres(block: ColumnBlock, zone: tzinfo) -> list[tuple[date, float]]:
    """In order of time. A day may come more than once."""
    since, time, metres = _steps(_detected(block.fixes))
    first = since if block.start is None else np.maximum(since, block.start)
    last = np.minimum(time, block.end)
    holds_instant = (first == time) & ((time < block.end) | block.is_last)
    own = np.where(since == time, holds_instant, first < last)
    share = np.where(since == time, 1, (last - first) / np.maximum(time - since, 1))
    time = np.where(since == time, time, last)
    rows = (own & (block.period[0] <= time) & (time <= block.period[1])).nonzero()[0]
    rows = rows[time[rows].argsort(kind="stable")]
    return _by_day(time[rows], (metres * share)[rows], zone) if len(rows) else []


def _by_day(time: Integers, metres: Floats, zone: tzinfo) -> list[tuple[date, float]]:
    """Halves the steps until no midnight and no change of the clocks is among them."""
    first, last = moment(time[0]).astimezone(zone), moment(time[-1]).astimezone(zone)
    if (first.date(), first.utcoffset()) == (last.date(), last.utcoffset()):
        return [(first.date(), float(metres.sum()))]
    half = len(time) // 2
    return _by_day(time[:half], metres[:half], zone) + _by_day(time[half:], metres[half:], zone)
