"""The rules of `trip_detection` for clean fixes: a stop is judged as an array, and a trip in a tight loop."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import count, pairwise
from math import dist, radians

import numpy as np

from baliza.api.tracks.cleaning import EARTH_RADIUS_M, WANDER_M
from baliza.api.tracks.columns.fixes import SECOND, Fixes, arc, moment
from baliza.api.tracks.trip_detection import (
    CLEARLY_AWAY_M,
    DRIVING_KMH,
    MOST_RECENT,
    MOST_WINDING,
    SAME_SPOT_M,
    STOP_SECONDS,
    WALKING_KMH,
    Stop,
)

_DEGREE_M = radians(EARTH_RADIUS_M)
_STOP = STOP_SECONDS * SECOND
# So many fixes of a stop are judged at once.
_WINDOW = 512
# Up to here, a chord and its arc differ by a micrometre at most.
_FLAT_M = 1000
_MOST_LAT = 85


@dataclass
class Drive:
    """A trip by rows. Step n covers `metres[n]` and ends at `rows[n]`. It proved over at `settled`."""

    departure: int
    start: int
    rows: list[int]
    metres: list[float]
    settled: int = 0


def is_ordinary(fixes: Fixes) -> bool:
    """Whether `Detection` holds. It takes a stop's ground as flat, and a row's number for its time."""
    return bool(
        np.abs(fixes.lat).max() < _MOST_LAT
        and fixes.lon.max() - fixes.lon.min() < 180
        and fixes.seconds_to_next.all()
        and not (fixes.speed_kmh < 0).any()
        and not (fixes.time[MOST_RECENT:] - fixes.time[:-MOST_RECENT] < _STOP).any()
    )


class Detection:
    """`legs` are in order, and `at_rest` marks the fixes that are steps of no length."""

    def __init__(self, fixes: Fixes) -> None:
        self.fixes = fixes
        self.legs: list[Drive | Stop] = []
        self.at_rest = fixes.jumped.copy()
        self.at_rest[0] = True
        # Single values come from a memoryview several times faster than from an array.
        self._time = fixes.time.data
        self._x, self._y, self._z = (axis.data for axis in fixes.xyz)
        self._places = fixes.lon + 1j * fixes.lat
        self._slow = fixes.speed_kmh < WALKING_KMH
        silences = (fixes.seconds_to_next >= STOP_SECONDS).nonzero()[0].tolist()
        self._wakings = [row + 1 for row in silences if self._stood_between(row, row + 1)] + [len(fixes)]
        for arrival, end in pairwise([*self.at_rest.nonzero()[0].tolist(), len(fixes)]):
            while drive := self._rest(arrival, end):
                self._move(drive, end)
                self.legs.append(drive)
                arrival = drive.rows[-1]

    def _point(self, row: int) -> tuple[float, float, float]:
        return self._x[row], self._y[row], self._z[row]

    def _metres(self, a: int, b: int) -> float:
        return arc(dist(self._point(a), self._point(b)))

    def _stood_between(self, a: int, b: int) -> bool:
        silence = (self._time[b] - self._time[a]) / SECOND
        return silence >= STOP_SECONDS and self._metres(a, b) < silence * WALKING_KMH / 3.6

    def _rest(self, arrival: int, end: int) -> Drive | None:
        """Gives the first step of the trip that ends the rest."""
        origin, total, counted = self._places.item(arrival), 0j, 1
        departure = last = arrival
        row, away, left = arrival + 1, None, None
        while row < end and left is None:
            beyond = min(row + _WINDOW, end)
            offsets = self._places[row:beyond] - origin
            totals = offsets.cumsum() + total
            centres = (totals - offsets) * (1 / np.arange(counted, counted + beyond - row))
            apart = offsets - centres
            narrowing = np.cos(np.radians(centres.imag + origin.imag)) * self.fixes.cos_lat[row:beyond]
            metres = np.sqrt(apart.imag**2 + narrowing * apart.real**2) * _DEGREE_M
            outside = (metres > WANDER_M).tobytes().find(1)
            if inside := beyond - row if outside < 0 else outside:
                still = (metres[:inside] <= SAME_SPOT_M) | self._slow[row : row + inside]
                if (latest := still.tobytes().rfind(1)) >= 0:
                    departure = row + latest
                self.at_rest[row : row + inside] = True
                total, counted, row = totals.item(inside - 1), counted + inside, row + inside
                last, away = row - 1, None
            if outside < 0:
                continue
            if away or metres[outside] > CLEARLY_AWAY_M or self.fixes.speed_kmh[row] >= DRIVING_KMH:
                left = away or row
            away, row = row, row + 1
        until = self._time[(left or last) if self._stood_between(departure, left or last) else departure]
        if (lasted := until - self._time[arrival]) >= _STOP:
            centre = origin + total / counted
            place = round(centre.imag, 6), round(centre.real, 6)
            self.legs.append(Stop(moment(self._time[arrival]), moment(until), lasted / SECOND, *place))
        return Drive(departure, until, [left], [self._metres(departure, left)]) if left else None

    def _move(self, drive: Drive, end: int) -> None:
        rows, metres, first = drive.rows, drive.metres, drive.rows[0]
        end = min(end, self._wakings[bisect_right(self._wakings, first)])
        anchor = bend = self._point(first)
        road, since, row = 0.0, self._time[first], first
        ahead = slice(first + 1, end)
        points = zip(self._x[ahead], self._y[ahead], self._z[ahead], strict=True)
        for row, time, point in zip(count(first + 1), self._time[ahead], points):
            direct = dist(anchor, point)
            if direct > WANDER_M:
                if direct > _FLAT_M:
                    direct = min(road + arc(dist(bend, point)), arc(direct) * MOST_WINDING)
                elif road:
                    direct = min(road + dist(bend, point), direct * MOST_WINDING)
                rows.append(row)
                metres.append(direct)
                anchor = bend = point
                road, since = 0.0, time
            elif time - since >= _STOP:
                break
            elif (step := dist(bend, point)) >= SAME_SPOT_M:
                road, bend = road + step, point
        drive.settled = row
        self._arrive(drive)

    def _arrive(self, drive: Drive) -> None:
        """The trip ended when the vehicle first came to where it settled."""
        row, place = drive.rows[-1], self._point(drive.settled)
        anchor = bend = point = self._point(row)
        road = 0.0
        while dist(point, place) > SAME_SPOT_M:
            if (step := dist(bend, point)) >= SAME_SPOT_M:
                road, bend = road + step, point
            row += 1
            point = self._point(row)
        drive.rows.append(row)
        drive.metres.append(min(road + dist(bend, point), dist(anchor, point) * MOST_WINDING))
