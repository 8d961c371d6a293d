"""Fixes as arrays, and the distances between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from baliza.api.tracks.cleaning import EARTH_RADIUS_M, Sample

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

SECOND = 1_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def microseconds(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


def moment(time: int | np.int64) -> datetime:
    return _EPOCH + _MICROSECOND * int(time)


def known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def arc(chord: float) -> float:
    """The metres over the ground between two places that are so far apart in a straight line."""
    return 2 * EARTH_RADIUS_M * math.asin(min(chord / (2 * EARTH_RADIUS_M), 1))


@dataclass
class Fixes:
    """`time` is microseconds since 1970, `device` only tells devices apart, and unknown is NaN."""

    device: NDArray[np.int32]
    time: Integers
    lat: Floats
    lon: Floats
    speed_kmh: Floats
    jumped: NDArray[np.bool_]
    accuracy_m: Floats

    @classmethod
    def of(cls, samples: Sequence[Sample], devices: Sequence[str]) -> "Fixes":
        return cls(
            np.array([devices.index(each.device) for each in samples], np.int32),
            np.array([microseconds(each.time) for each in samples], np.int64),
            np.array([each.lat for each in samples], float),
            np.array([each.lon for each in samples], float),
            np.array([each.speed_kmh for each in samples], float),
            np.array([each.jumped for each in samples], bool),
            np.array([each.accuracy_m for each in samples], float),
        )

    @classmethod
    def joined(cls, parts: Sequence["Fixes"]) -> "Fixes":
        filled = [each for each in parts if len(each)]
        if len(filled) < 2:
            return filled[0] if filled else NO_FIXES
        return cls(*map(np.concatenate, zip(*(each._columns() for each in filled), strict=True)))

    def _columns(self) -> tuple[NDArray[Any], ...]:
        return self.device, self.time, self.lat, self.lon, self.speed_kmh, self.jumped, self.accuracy_m

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Fixes":
        return Fixes(*[column[rows] for column in self._columns()])

    def sample(self, row: int) -> Sample:
        """Without its device."""
        _, time, lat, lon, speed_kmh, jumped, accuracy_m = [column.item(row) for column in self._columns()]
        return Sample("", moment(time), lat, lon, known(speed_kmh), jumped, known(accuracy_m))

    @cached_property
    def cos_lat(self) -> Floats:
        return np.cos(np.radians(self.lat))

    @cached_property
    def xyz(self) -> tuple[Floats, Floats, Floats]:
        """Metres from the Earth's centre, in which a distance needs no trigonometry."""
        lon, from_axis = np.radians(self.lon), EARTH_RADIUS_M * self.cos_lat
        return from_axis * np.cos(lon), from_axis * np.sin(lon), EARTH_RADIUS_M * np.sin(np.radians(self.lat))

    def metres_ahead(self, rows: int) -> Floats:
        """From each fix to the one so many rows later."""
        x, y, z = (axis[rows:] - axis[:-rows] for axis in self.xyz)
        sines = np.minimum(np.sqrt(x * x + y * y + z * z) / (2 * EARTH_RADIUS_M), 1)
        metres: Floats = 2 * EARTH_RADIUS_M * np.arcsin(sines)
        return metres

    @cached_property
    def metres_to_next(self) -> Floats:
        return self.metres_ahead(1)

    @cached_property
    def seconds_to_next(self) -> Floats:
        return (self.time[1:] - self.time[:-1]) / SECOND


NO_FIXES = Fixes.of([], [])
