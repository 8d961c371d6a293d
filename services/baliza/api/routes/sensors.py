"""Sensors: their latest values, and their series."""

from datetime import datetime, timedelta
from typing import Annotated

import msgspec
from fastapi import Query

from baliza.api.access import Caller
from baliza.api.paging import EARLIEST, Page, Paging, Period
from baliza.api.problems import ProblemError
from baliza.api.routes.devices import KnownDevice
from baliza.api.routing import Routes
from baliza.api.tracks.parameters import YEAR_SECONDS

routes = Routes("sensors")


class Sensor(msgspec.Struct):
    sensor: str
    time: datetime
    value: bool | float


class Bucket(msgspec.Struct):
    """The readings from `time` on, for one bucket's length. A digital sensor counts as 0 or 1."""

    time: datetime
    count: int
    min: float
    max: float
    mean: float
    last: float


@routes.get("/devices/{id}/sensors")
async def list_sensors(caller: Caller, device: KnownDevice, paging: Paging) -> Page[Sensor]:
    """Each sensor's latest value, by name."""
    query = """SELECT sensor, time, value, digital FROM sensors
               WHERE device = $1 AND sensor > $2 ORDER BY sensor LIMIT $3"""
    rows = await caller.domain.rows(query, device.id, paging.after(str, ""), paging.limit + 1)
    sensors = [Sensor(name, time, bool(value) if digital else value) for name, time, value, digital in rows]
    return paging.of(sensors, lambda sensor: sensor.sensor)


_READINGS = "FROM sensor_readings WHERE device = $1 AND sensor = $2 AND time BETWEEN $3 AND $4"
_EACH = f"SELECT time, 1, value, value, value, value {_READINGS} AND time > $5 ORDER BY time LIMIT $6"
_BUCKETS = f"""
    SELECT date_bin($7, time, 'epoch'), count(*), min(value), max(value), avg(value),
           (max(ARRAY[extract(epoch FROM time)::float8, value]))[2]
    {_READINGS} AND time >= $5::timestamptz + $7 GROUP BY 1 ORDER BY 1 LIMIT $6"""


@routes.get("/devices/{id}/sensors/{sensor}")
async def sensor_series(
    caller: Caller,
    device: KnownDevice,
    sensor: str,
    period: Period,
    paging: Paging,
    bucket: Annotated[
        int | None,
        Query(ge=1, le=YEAR_SECONDS, description="Seconds. Without it, each reading stands alone."),
    ] = None,
) -> Page[Bucket]:
    """Oldest first. Buckets are aligned to the Unix epoch, and empty ones are left out."""
    domain = caller.domain
    arguments = (
        device.id,
        sensor,
        period.start,
        period.end,
        paging.after(datetime, EARLIEST),
        paging.limit + 1,
    )
    if bucket:
        rows = await domain.rows(_BUCKETS, *arguments, timedelta(seconds=bucket))
    else:
        rows = await domain.rows(_EACH, *arguments)
    if not (
        rows or await domain.rows("SELECT FROM sensors WHERE (device, sensor) = ($1, $2)", device.id, sensor)
    ):
        raise ProblemError(404, f"{device.id} has reported no sensor {sensor!r}")
    return paging.of([Bucket(*row) for row in rows], lambda each: each.time)
