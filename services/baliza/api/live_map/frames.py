"""Successive states of the fleet, and the changes between them."""

import secrets
from collections import deque
from itertools import islice
from typing import Literal, TypeAlias

import msgspec

from baliza.api.live_map.shared_results import Packed

State: TypeAlias = Literal["emergency", "run", "unavailable", "unreachable", "stale", "free"]

MOST_BEHIND = 10


class Unit(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """[id, name, kind, state, stale, device, time, lat, lon, speed_kmh, course_deg].

    `id` is `vehicle:ID`, or the id of a device that has no vehicle. `time` is in milliseconds since 1970.
    A unit that has any of them goes on with [accuracy_m, altitude_m, unreachable].
    """

    id: str
    name: str | None
    kind: str | None
    state: State
    stale: bool
    device: str | None = None
    time: int | None = None
    lat: float | None = None
    lon: float | None = None
    speed_kmh: float | None = None
    course_deg: float | None = None


class DetailedUnit(Unit, array_like=True, frozen=True, gc=False):
    """Apart from `Unit`, so that a fleet of trackers sends no more than it needs."""

    accuracy_m: float | None = None
    altitude_m: float | None = None
    unreachable: bool = False


class Picture(msgspec.Struct):
    """Unless it is `whole`, it has only what has changed or is `gone`. `omitted` means too many to list."""

    version: str
    now: int
    whole: bool
    units: list[Unit]
    gone: list[str]
    omitted: bool


class Frames:
    def __init__(self) -> None:
        # A version from another process, or from before a restart, must not pass for one of these.
        self._origin, self._count = secrets.token_hex(4), 0
        self._units: dict[str, Unit] = {}
        # Recent versions, newest first, each with the ids that changed just after it.
        self._changes: deque[tuple[str, set[str]]] = deque(maxlen=MOST_BEHIND)
        self._answers: dict[str | None, Packed[Picture]] = {}
        self._now, self._omitted = 0, False

    @property
    def version(self) -> str:
        return f"{self._origin}-{self._count}"

    def advance(self, units: list[Unit], now: int, omitted: bool) -> None:
        old, self._units = self._units, {unit.id: unit for unit in units}
        changed = {unit.id for unit in units if old.get(unit.id) != unit} | (old.keys() - self._units.keys())
        self._changes.appendleft((self.version, changed))
        self._count += 1
        self._answers, self._now, self._omitted = {}, now, omitted

    def since(self, version: str | None) -> Packed[Picture]:
        known = [self.version, *(each for each, _ in self._changes)]
        key = version if version in known else None
        if key not in self._answers:
            self._answers[key] = Packed(self._picture(None if key is None else known.index(key)))
        return self._answers[key]

    def _picture(self, behind: int | None) -> Picture:
        if behind is None:
            return Picture(self.version, self._now, True, list(self._units.values()), [], self._omitted)
        steps = [changed for _, changed in islice(self._changes, behind)]
        ids = steps[0] if behind == 1 else set[str]().union(*steps)
        units = [unit for key, unit in self._units.items() if key in ids]
        return Picture(self.version, self._now, False, units, sorted(ids - self._units.keys()), self._omitted)
