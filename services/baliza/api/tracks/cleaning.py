"""Filters jumps and spikes out of raw fixes. Each stage takes fixes in order, and holds back few."""

import math
from datetime import datetime
from typing import NamedTuple

EARTH_RADIUS_M = 6_371_008.8
# Above any vehicle of a fleet, helicopters included.
FASTEST_KMH = 400
# Within this, a receiver may wander with no vehicle moving.
WANDER_M = 100
SPIKE_SECONDS = 300
FIXES_TO_LEAD = 4
FIXES_TO_BELIEVE = 5


class Sample(NamedTuple):
    device: str
    time: datetime
    lat: float
    lon: float
    speed_kmh: float | None = None
    # Whether it was reached by an impossible jump, which is no distance.
    jumped: bool = False
    accuracy_m: float | None = None


def metres(a: Sample, b: Sample) -> float:
    north, east = math.radians(b.lat - a.lat), math.radians(b.lon - a.lon)
    narrowing = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    chord = math.sqrt(math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2)
    return 2 * EARTH_RADIUS_M * math.asin(min(chord, 1))


def seconds(a: Sample, b: Sample) -> float:
    return (b.time - a.time).total_seconds()


class OneDevice:
    """Follows one device at a time. Another takes the lead by reporting several times in its silence."""

    def __init__(self) -> None:
        self._leader: str | None = None
        self._rivals: dict[str, list[Sample]] = {}
        self._overlapped: set[str] = set()

    def add(self, fix: Sample) -> list[Sample]:
        if self._leader in (None, fix.device):
            self._leader = fix.device
            self._overlapped.update(self._rivals)
            self._rivals.clear()
            return [fix]
        waiting = self._rivals.setdefault(fix.device, [])
        waiting.append(fix)
        if len(waiting) < FIXES_TO_LEAD:
            return []
        self._leader = fix.device
        self._rivals.clear()
        return waiting

    def finish(self) -> list[Sample]:
        """A successor's first fixes count. One last fix from a device that rode along does not."""
        tails = [
            own for device, own in self._rivals.items() if len(own) > 1 or device not in self._overlapped
        ]
        return max(tails, key=len, default=[])


class NoJumps:
    """Drops fixes that no vehicle could reach, until enough of them agree that the earlier one was wrong."""

    def __init__(self) -> None:
        self._last: Sample | None = None
        self._doubted: list[Sample] = []

    def add(self, fix: Sample) -> list[Sample]:
        if self._last is None or _reachable(self._last, fix):
            self._last, self._doubted = fix, []
            return [fix]
        if self._doubted and not _reachable(self._doubted[-1], fix):
            self._doubted = []
        self._doubted.append(fix)
        if len(self._doubted) < FIXES_TO_BELIEVE:
            return []
        first, *rest = self._doubted
        self._last, self._doubted = fix, []
        return [first._replace(jumped=True), *rest]

    def finish(self) -> list[Sample]:
        return []


def _reachable(a: Sample, b: Sample) -> bool:
    return metres(a, b) <= WANDER_M + seconds(a, b) * FASTEST_KMH / 3.6


class NoSpikes:
    """Drops a lone fix far off the line, unless the reported speeds bear out the detour."""

    def __init__(self) -> None:
        self._before: Sample | None = None
        self._held: Sample | None = None

    def add(self, fix: Sample) -> list[Sample]:
        held, self._held = self._held, fix
        if held is None or (self._before and is_spike(self._before, held, fix)):
            return []
        self._before = held
        return [held]

    def finish(self) -> list[Sample]:
        return [self._held] if self._held else []


def is_spike(before: Sample, fix: Sample, after: Sample) -> bool:
    out = metres(before, fix)
    if out < WANDER_M or fix.jumped or seconds(before, after) > SPIKE_SECONDS:
        return False
    back = metres(fix, after)
    reported_kmh = max(each.speed_kmh or 0 for each in (before, fix, after))
    credible = seconds(before, after) * reported_kmh * 1.5 / 3.6
    return metres(before, after) < min(out, back) / 2 and out + back > credible
