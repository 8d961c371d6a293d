"""Which geofences hold which points, for many of each at once."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from baliza_codec.registry.geofences import Circle, FenceEntry

EARTH_RADIUS_M = 6_371_008.8
MOST_POINTS_AT_ONCE = 4096

Degrees = NDArray[np.float64]
Box = tuple[float, float, float, float]
Test = Callable[[Degrees, Degrees], NDArray[np.bool_]]


def _circle(circle: Circle) -> tuple[Box, Test]:
    angle = circle.radius_m / EARTH_RADIUS_M
    reach = math.degrees(angle)
    south, north = circle.lat - reach, circle.lat + reach
    width = reach / math.cos(math.radians(min(max(-south, north), 90)))
    wraps = abs(circle.lon) + width > 180
    west, east = (-180.0, 180.0) if wraps else (circle.lon - width, circle.lon + width)

    def test(lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
        along, across = np.sin(np.radians(lat - circle.lat) / 2), np.sin(np.radians(lon - circle.lon) / 2)
        haversine = along**2 + np.cos(np.radians(lat)) * math.cos(math.radians(circle.lat)) * across**2
        return np.asarray(haversine <= math.sin(angle / 2) ** 2)

    return (west, south, east, north), test


def _polygons(fence: FenceEntry) -> tuple[Box, Test]:
    flat = ([[point[:2] for point in ring] for ring in polygon] for polygon in fence.polygons())
    area = shapely.union_all([shapely.make_valid(shapely.Polygon(rings[0], rings[1:])) for rings in flat])
    shapely.prepare(area)
    return area.bounds, lambda lon, lat: np.asarray(shapely.intersects_xy(area, lon, lat))


class Fences:
    def __init__(self, fences: Sequence[FenceEntry]) -> None:
        made = [
            _circle(each.geometry) if isinstance(each.geometry, Circle) else _polygons(each)
            for each in fences
        ]
        self._west, self._south, self._east, self._north = np.array([box for box, _ in made]).T[:, :, None]
        self._tests = [test for _, test in made]

    def holding(self, lons: Sequence[float | None], lats: Sequence[float | None]) -> list[int]:
        """For each point, a number whose bit N is set if fence N holds it. An edge is inside."""
        masks = [0] * len(lons)
        for start in range(0, len(lons), MOST_POINTS_AT_ONCE):
            part = slice(start, start + MOST_POINTS_AT_ONCE)
            lon, lat = np.array(lons[part], dtype=float), np.array(lats[part], dtype=float)
            near = (lon >= self._west) & (lon <= self._east) & (lat >= self._south) & (lat <= self._north)
            for fence in np.flatnonzero(near.any(axis=1)).tolist():
                points, bit = np.flatnonzero(near[fence]), 1 << fence
                for point in (points[self._tests[fence](lon[points], lat[points])] + start).tolist():
                    masks[point] |= bit
        return masks
