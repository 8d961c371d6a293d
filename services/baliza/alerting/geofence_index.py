"""Which geofences hold which points, for many of each at once."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from baliza.alerting.geofence_edges import EARTH_RADIUS_M, CircleEdge, Edge, PolygonEdge, reach_in_degrees
from baliza_codec.registry.geofences import Circle, FenceEntry, on_a_plane

MOST_PAIRS_AT_ONCE = 2**18
GRID_CELLS = 256
# In degrees: more than a box grows by when it is rounded to 32 bits.
_SLACK = 1e-4

Degrees = NDArray[np.float64]
Box = tuple[float, float, float, float]


def _box(circle: Circle) -> Box:
    reach = math.degrees(circle.radius_m / EARTH_RADIUS_M)
    south, north = circle.lat - reach, circle.lat + reach
    width = reach / math.cos(math.radians(min(max(-south, north), 90)))
    wraps = abs(circle.lon) + width > 180
    west, east = (-180.0, 180.0) if wraps else (circle.lon - width, circle.lon + width)
    return west, south, east, north


def _area(fence: FenceEntry) -> BaseGeometry:
    flat = map(on_a_plane, fence.polygons())
    area = shapely.union_all([shapely.make_valid(shapely.Polygon(rings[0], rings[1:])) for rings in flat])
    if area.bounds[0] <= -180 or area.bounds[2] >= 180:
        # The copies hold what lies past the 180th meridian, and join halves that were cut there.
        area = shapely.union_all([translate(area, turn) for turn in (-360, 0, 360)])
    shapely.prepare(area)
    return area


def _in_circles(circles: Degrees, lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
    """Each point against its own circle, which is a row of longitude, latitude and radius."""
    middle_lon, middle_lat, radius_m = circles.T
    along, across = np.sin(np.radians(lat - middle_lat) / 2), np.sin(np.radians(lon - middle_lon) / 2)
    haversine = along**2 + np.cos(np.radians(lat)) * np.cos(np.radians(middle_lat)) * across**2
    return np.asarray(haversine <= np.sin(radius_m / EARTH_RADIUS_M / 2) ** 2)


class _Grid:
    """The cells that any of some boxes touches. Only points in those are compared with each box."""

    def __init__(self, boxes: Sequence[Box]) -> None:
        corners = np.array(boxes).T
        least, most = corners[:2].min(axis=1, keepdims=True), corners[2:].max(axis=1, keepdims=True)
        # The outermost cells stay empty, for the points that lie beyond.
        self._scale = (GRID_CELLS - 4) / np.maximum(most - least, 1e-6)
        self._origin = least - 2 / self._scale
        self._touched = np.zeros((GRID_CELLS, GRID_CELLS), bool)
        firsts, lasts = self._cells(corners[:2] - _SLACK).T, self._cells(corners[2:] + _SLACK).T
        for (west, south), (east, north) in zip(firsts, lasts, strict=True):
            self._touched[west : east + 1, south : north + 1] = True

    def _cells(self, points: Degrees) -> NDArray[np.intp]:
        """`fmax` puts a point without coordinates in the first."""
        cells = np.fmin(np.fmax((points - self._origin) * self._scale, 0), GRID_CELLS - 1)
        return np.asarray(cells, np.intp)

    def near(self, points: Degrees) -> NDArray[np.intp]:
        """Indices into a row of longitudes and a row of latitudes."""
        across, along = self._cells(points)
        return np.flatnonzero(self._touched[across, along])


class Fences:
    def __init__(self, fences: Sequence[FenceEntry]) -> None:
        # A fence is in one of these, and is NaN or None in the other, which holds no point.
        self._circles = np.full((len(fences), 3), np.nan)
        self._areas = np.full(len(fences), None)
        self.edges: list[Edge] = []
        boxes = []
        for number, fence in enumerate(fences):
            if isinstance(circle := fence.geometry, Circle):
                self._circles[number] = circle.lon, circle.lat, circle.radius_m
                boxes.append(_box(circle))
                self.edges.append(CircleEdge(circle))
            else:
                self._areas[number] = area = _area(fence)
                boxes.append(area.bounds)
                self.edges.append(PolygonEdge(area))
        self._grid = _Grid(boxes)
        # Half the width is twice the speed, and rounding keeps the order, so no point falls out of its box.
        self._west, self._south, self._east, self._north = np.array(boxes, np.float32).T[:, :, None]

    def doubted(self, lon: float, lat: float, accuracy_m: float | None, held_by: int) -> int:
        """A bit for each fence of which a fix may be on either side. `held_by` is from `holding`."""
        if not accuracy_m:
            return 0
        across, along = reach_in_degrees(lat, accuracy_m)
        near = (self._south <= lat + along) & (self._north >= lat - along)
        if abs(lon) + across < 180:
            near &= (self._west <= lon + across) & (self._east >= lon - across)
        return sum(
            1 << fence
            for fence in np.flatnonzero(near).tolist()
            if self.edges[fence].is_in_doubt(lon, lat, bool(held_by >> fence & 1), accuracy_m)
        )

    def holding(self, lons: Sequence[float | None], lats: Sequence[float | None]) -> list[int]:
        """For each point, a number whose bit N is set if fence N holds it. An edge is inside."""
        masks, step = [0] * len(lons), max(MOST_PAIRS_AT_ONCE // len(self._areas), 1)
        every = np.array([np.fromiter(each, float, len(each)) for each in (lons, lats)])
        candidates = self._grid.near(every)
        for start in range(0, len(candidates), step):
            lon, lat = every[:, candidates[start : start + step]]
            x, y = lon.astype(np.float32), lat.astype(np.float32)
            near = (x >= self._west) & (x <= self._east) & (y >= self._south) & (y <= self._north)
            fences, points = np.divmod(np.flatnonzero(near), len(lon))
            lon, lat = lon[points], lat[points]
            inside = _in_circles(self._circles[fences], lon, lat)
            inside |= shapely.intersects_xy(self._areas[fences], lon, lat)
            held = candidates[start + points[inside]]
            for fence, point in zip(fences[inside].tolist(), held.tolist(), strict=True):
                masks[point] |= 1 << fence
        return masks
