"""Where devices are, and where they have been."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated

import msgspec
from fastapi import Depends, Query

from baliza.api.access import Caller
from baliza.api.paging import EARLIEST, Page, Paging, Period
from baliza.api.problems import ProblemError
from baliza.api.routes.devices import FIX_COLUMNS, Fix, KnownDevice
from baliza.api.routing import Routes

routes = Routes("positions")

YEAR_SECONDS = 366 * 86400


class TrackPoint(msgspec.Struct):
    device: str
    time: datetime
    received: datetime
    lat: float | None
    lon: float | None
    speed_kmh: float | None
    course_deg: float | None
    fix: bool
    hdop: float | None
    history: bool
    future: bool
    rollover: bool


class Point(msgspec.Struct, tag_field="type", tag="Point"):
    coordinates: tuple[float, float]


class Feature(msgspec.Struct, tag_field="type", tag="Feature"):
    id: str
    geometry: Point
    properties: Fix


class FeatureCollection(msgspec.Struct, tag_field="type", tag="FeatureCollection"):
    features: list[Feature]
    next: str | None


@dataclass(frozen=True)
class Box:
    west: float = -180
    south: float = -90
    east: float = 180
    north: float = 90


async def _box(
    bbox: Annotated[
        str | None, Query(description="`west,south,east,north`. West above east crosses the 180th meridian.")
    ] = None,
) -> Box:
    if bbox is None:
        return Box()
    try:
        west, south, east, north = map(float, bbox.split(","))
    except ValueError:
        raise ProblemError(422, "bbox: give four numbers, as west,south,east,north") from None
    if not (-90 <= south <= north <= 90 and -180 <= west <= 180 and -180 <= east <= 180):
        raise ProblemError(422, "bbox: longitudes are within ±180 and latitudes within ±90, south first")
    return Box(west, south, east, north)


BoundingBox = Annotated[Box, Depends(_box)]


@routes.get("/positions/latest")
async def latest_positions(caller: Caller, paging: Paging, box: BoundingBox, period: Period) -> Page[Fix]:
    """Each device's latest fix, by device. `from` leaves out the stale ones."""
    query = f"""SELECT device, {FIX_COLUMNS} FROM devices
                WHERE device > $1 AND lat BETWEEN $3 AND $5 AND time BETWEEN $6 AND $7
                  AND (lon >= $2 AND lon <= $4 OR $2 > $4 AND (lon >= $2 OR lon <= $4))
                ORDER BY device LIMIT $8"""
    bounds = (box.west, box.south, box.east, box.north, period.start, period.end)
    rows = await caller.domain.rows(query, paging.after(str, ""), *bounds, paging.limit + 1)
    return paging.of([Fix(*row) for row in rows], lambda fix: fix.device)


@routes.get("/positions/latest.geojson", media_type="application/geo+json")
async def latest_positions_as_geojson(
    caller: Caller, paging: Paging, box: BoundingBox, period: Period
) -> FeatureCollection:
    page = await latest_positions(caller, paging, box, period)
    return FeatureCollection(
        [Feature(fix.device, Point((fix.lon, fix.lat)), fix) for fix in page.items], page.next
    )


_TRACK = f"SELECT {', '.join(TrackPoint.__struct_fields__)} FROM positions WHERE device = $1 AND time <= $3"
_WHOLE = f"{_TRACK} AND time >= $2 AND time > $4 ORDER BY time LIMIT $5"
_FIXES = f"{_TRACK} AND fix AND NOT future AND lat IS NOT NULL AND lon IS NOT NULL"
# Steps from bucket to bucket along the index, so its cost goes by the points given, not the points passed.
_THINNED = f"""
    WITH RECURSIVE track AS (
        ({_FIXES} AND time >= greatest($2, date_bin($6, $4::timestamptz, 'epoch') + $6) ORDER BY time LIMIT 1)
        UNION ALL
        SELECT step.* FROM track, LATERAL (
            {_FIXES} AND time >= date_bin($6, track.time, 'epoch') + $6 ORDER BY time LIMIT 1) AS step)
    SELECT * FROM track LIMIT $5"""


@routes.get("/devices/{id}/positions")
async def track(
    caller: Caller,
    device: KnownDevice,
    period: Period,
    paging: Paging,
    every: Annotated[
        int | None, Query(ge=1, le=YEAR_SECONDS, description="Keep the first fix of each so many seconds.")
    ] = None,
) -> Page[TrackPoint]:
    """Oldest first. Unless thinned, it holds positions without a fix too."""
    arguments = (device.id, period.start, period.end, paging.after(datetime, EARLIEST), paging.limit + 1)
    if every:
        rows = await caller.domain.rows(_THINNED, *arguments, timedelta(seconds=every))
    else:
        rows = await caller.domain.rows(_WHOLE, *arguments)
    return paging.of([TrackPoint(*row) for row in rows], lambda point: point.time)
