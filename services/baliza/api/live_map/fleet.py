"""Where each vehicle, and each device without one, is now, and in what state."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any, TypeAlias

from baliza.api import entries
from baliza.api.access import Principal
from baliza.api.domain import Domain
from baliza.api.live_map.frames import DetailedUnit, Frames, State, Unit
from baliza.api.live_map.shared_results import Shared
from baliza.api.paging import LATEST
from baliza.api.reachability import FRESH_SECONDS, had_stopped
from baliza.api.tracks.assignment_spans import spans_of
from baliza.api.tracks.reading import Track
from baliza_codec.cases import alerts, runs
from baliza_codec.events.incidents import FREE
from baliza_codec.registry import DeviceEntry, VehicleEntry
from baliza_runtime.db.forgotten_devices import IS_FORGOTTEN

# A little under the clients' second, so that a lone client never gets one frame twice.
TICK_SECONDS = 0.8
# Where reading takes more than this share of the time, the picture is renewed less often.
# Encoding and sending what was read cost about as much again.
MOST_BUSY, LONGEST_TICK_SECONDS = 0.05, 3
# The age beyond which dispatch, by default, leaves a vehicle out of its ranking.
STALE_SECONDS = FRESH_SECONDS
ROSTER_SECONDS = 60
MOST_DEVICES = 20_000

# The fields of `Unit` from `device` on, and then the accuracy and the altitude.
Row: TypeAlias = tuple[Any, ...]

_FIXES = f"""
    SELECT device, ceil(date_part('epoch', time) * 1000)::bigint, round(lat * 1e6) / 1e6,
           round(lon * 1e6) / 1e6, round(speed_kmh), round(course_deg), ceil(accuracy_m), round(altitude_m)
    FROM devices LEFT JOIN registry ON entity = 'device' AND id = device
    WHERE time IS NOT NULL AND NOT {IS_FORGOTTEN}"""
_ANY_FIXES = f"{_FIXES} LIMIT {MOST_DEVICES + 1}"
# Sorting is needed only to choose among too many.
_CHOSEN_FIXES = f"{_FIXES} ORDER BY id IS NULL, time DESC LIMIT {MOST_DEVICES + 1}"
# Only a device without a fresh fix needs its other signs of life.
_SILENCES = f"""
    SELECT device, date_part('epoch', $1::timestamptz - last_seen) FROM devices
    WHERE last_seen >= $2 AND (time IS NULL OR time < $2) LIMIT {MOST_DEVICES}"""
_MOVES = "SELECT count(*), sum(extract(epoch FROM since)) FROM assignments"


@dataclass
class Roster:
    """Each device's vehicle and since when, and where vehicles were left by devices that have gone."""

    aboard: dict[str, tuple[str, float]]
    left: dict[str, Row]


async def _read_roster(domain: Domain, vehicles: list[str], times: dict[str, int]) -> Roster:
    """By the same rules as a vehicle's own `position`."""
    roster = Roster({}, {})
    for vehicle, spans in (await spans_of(domain, vehicles)).items():
        present = {span.device: span.start.timestamp() * 1000 for span in spans if span.end == LATEST}
        roster.aboard |= {device: (vehicle, start) for device, start in present.items()}
        past = [span for span in spans if span.end < LATEST]
        heard = any(device in times and times[device] >= start for device, start in present.items())
        if present and past and not heard and (fix := await Track(domain, "", past).latest()):
            moment = round(fix.time.timestamp() * 1000)
            details = (fix.speed_kmh, fix.course_deg, fix.accuracy_m, fix.altitude_m)
            roster.left[vehicle] = (fix.device, moment, fix.lat, fix.lon, *details)
    return roster


def _engaged(domain: Domain) -> dict[str | None, State]:
    """By the id of a unit. A device may have changed vehicle since its case began, so both are marked."""
    devices = domain.registry.section(DeviceEntry)
    cases: list[tuple[runs.Run | alerts.Alert, State]] = [
        *((run, "run") for run in domain.cases(runs.FOLD).open.values()),
        *((a, "emergency") for a in domain.cases(alerts.FOLD).open.values() if a.type == alerts.EMERGENCY),
    ]
    found: dict[str | None, State] = {}
    for case, state in cases:
        entry = devices.get(case.device or "")
        vehicle = case.vehicle or (entry and entry.vehicle)
        found |= {case.device: state, f"vehicle:{vehicle or ''}": state}
    return found


def _is_heard(devices: Iterable[str], silences: dict[str, float]) -> bool:
    return any(device in silences and silences[device] <= STALE_SECONDS for device in devices)


def _idle(available: bool, lost: bool, doubtful: bool) -> State:
    if not available:
        return "unavailable"
    return "unreachable" if lost else "stale" if doubtful else "free"


class Fleet:
    """One domain's picture. It is read only while someone asks, and at most once a tick."""

    def __init__(self) -> None:
        self._frames = Frames()
        self._tick = Shared[None](TICK_SECONDS, TICK_SECONDS)
        self._roster = Roster({}, {})
        self._roster_mark: object = None
        self._too_many = False

    async def frames(self, caller: Principal) -> Frames:
        await self._tick.get(lambda: self._read(caller))
        return self._frames

    async def _fixes(self, domain: Domain) -> list[Row]:
        if self._too_many or len(rows := await domain.rows(_ANY_FIXES)) > MOST_DEVICES:
            rows = await domain.rows(_CHOSEN_FIXES)
        self._too_many = len(rows) > MOST_DEVICES
        return list(map(tuple, rows))

    async def _read(self, caller: Principal) -> None:
        began = time.monotonic()
        domain, vehicles = caller.domain, entries.section(caller, VehicleEntry)
        rows = await self._fixes(domain)
        mark = (*(await domain.rows(_MOVES))[0], len(vehicles), time.monotonic() // ROSTER_SECONDS)
        if mark != self._roster_mark:
            self._roster = await _read_roster(domain, list(vehicles), {row[0]: row[1] for row in rows})
            self._roster_mark = mark
        moment = datetime.now(UTC)
        heard = await domain.rows(_SILENCES, moment, moment - timedelta(seconds=STALE_SECONDS))
        now = round(moment.timestamp() * 1000)

        @cache
        def silences() -> dict[str, float]:
            return {row[0]: (now - row[1]) / 1000 for row in rows} | {row[0]: row[1] for row in heard}

        self._frames.advance(self._units(domain, rows[:MOST_DEVICES], silences, now), now, self._too_many)
        rest = min((time.monotonic() - began) / MOST_BUSY, LONGEST_TICK_SECONDS)
        self._tick.seconds = max(TICK_SECONDS, rest)

    def _units(
        self, domain: Domain, rows: list[Row], silences: Callable[[], dict[str, float]], now: int
    ) -> list[Unit]:
        engaged, devices = _engaged(domain), domain.registry.section(DeviceEntry)
        carried: dict[str, list[str]] = {}
        for device, (vehicle, _) in self._roster.aboard.items():
            carried.setdefault(f"vehicle:{vehicle}", []).append(device)
        reachable, fresh_from = domain.reachable, now - STALE_SECONDS * 1000
        on_mesh = reachable.states.keys()
        special = {*engaged, *(key for key, own in carried.items() if not on_mesh.isdisjoint(own))}

        def unit(key: str, name: str | None, kind: str | None, available: bool, row: Row) -> Unit:
            stale = not row or row[1] < fresh_from
            # Nearly all of a large fleet.
            if available and not (stale or key in special or key in on_mesh) and row[6] is row[7] is None:
                return Unit(key, name, kind, "free", False, row[0], row[1], row[2], row[3], row[4], row[5])
            own = carried.get(key, (key,))
            lost = not on_mesh.isdisjoint(own) and not reachable.of_unit(own, silences())
            doubtful = stale and not (row and had_stopped(row[4]) and _is_heard(own, silences()))
            state = engaged.get(key) or _idle(available, lost, doubtful)
            if lost or (row and row[6:] != (None, None)):
                return DetailedUnit(key, name, kind, state, stale, *row, unreachable=lost)  # type: ignore[misc]
            return Unit(key, name, kind, state, stale, *row[:6])

        units: list[Unit] = []
        freshest = dict(self._roster.left)
        for row in rows:
            if (aboard := self._roster.aboard.get(row[0])) is None:
                entry = devices.get(row[0])
                units.append(unit(row[0], entry.name if entry else None, None, True, row))
            elif row[1] >= aboard[1] and row[1] >= freshest.get(aboard[0], row)[1]:
                freshest[aboard[0]] = row
        status_of = domain.incidents.state.status_of
        return units + [
            unit(
                f"vehicle:{key}",
                each.name,
                each.kind,
                status_of(key, each).status in FREE,
                freshest.get(key, ()),
            )
            for key, each in domain.registry.section(VehicleEntry).items()
        ]
