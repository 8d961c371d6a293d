"""Fills the table of positions with a fleet's working days, in the order in which ingest would."""

import asyncio
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baliza_runtime.db.connections import Connection

PACE_SECONDS = 10
FIXES_A_DAY = 86_400 // PACE_SECONDS
_DEGREE_M = 111_195
_POSTGRES_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_COLUMNS = {
    **dict.fromkeys(["time", "received", "log_sequence"], ">i8"),
    **dict.fromkeys(["lat", "lon", "speed_kmh", "course_deg", "hdop"], ">f8"),
    **dict.fromkeys(["fix", "history", "future", "rollover"], "?"),
    "device": "S14",
}
# A row of a binary COPY: the number of fields, and then each one's length and value.
_ROW = np.dtype(
    [
        ("fields", ">i2"),
        *(f for name, kind in _COLUMNS.items() for f in ((f"{name} bytes", ">i4"), (name, kind))),
    ]
)


def device(number: int) -> str:
    return f"tracker:{100_000 + number}"


def _speeds(noise: np.random.Generator) -> NDArray[np.float64]:
    """Metres a second through a day: trips of 5 to 45 minutes, with waits at lights, between stops."""
    speeds, row = np.zeros(FIXES_A_DAY), int(noise.integers(300))
    while row < FIXES_A_DAY:
        trip = speeds[row : row + int(noise.integers(30, 270))]
        cruising = noise.choice([8, 12, 25]) * noise.uniform(0.6, 1.3, len(trip))
        trip[:] = cruising * np.repeat(noise.random(len(trip)) > 0.15, 4)[: len(trip)]
        row += len(trip) + int(noise.integers(60, 800))
    return speeds


def _day(noise: np.random.Generator, start: datetime, places: NDArray[np.complex128]) -> NDArray[Any]:
    """A row for each moment and vehicle. `places` are metres east and north, and are moved on."""
    rows = np.zeros((FIXES_A_DAY, len(places)), _ROW)
    rows["fields"] = len(_COLUMNS)
    for name in _COLUMNS:
        rows[f"{name} bytes"] = _ROW[name].itemsize
    speeds = np.column_stack([_speeds(noise) for _ in places])
    heading = noise.normal(0, 0.25, rows.shape).cumsum(axis=0)
    path = places + (speeds * PACE_SECONDS * np.exp(1j * heading)).cumsum(axis=0)
    places[:] = path[-1]
    # A receiver wanders by some metres, and one fix in 5,000 is hundreds of metres off.
    spread = np.where(noise.random(rows.shape) < 0.0002, 400, 4)
    seen = path + spread * (noise.normal(size=rows.shape) + 1j * noise.normal(size=rows.shape))
    phases = np.arange(len(places)) * PACE_SECONDS // len(places)
    seconds = int((start - _POSTGRES_EPOCH).total_seconds()) + np.arange(FIXES_A_DAY)[:, None] * PACE_SECONDS
    rows["time"] = (seconds + phases) * 1_000_000
    rows["received"] = rows["time"] + 200_000
    rows["log_sequence"] = seconds + phases
    rows["lat"] = (42 + seen.imag / _DEGREE_M).round(6)
    rows["lon"] = (-8 + seen.real / _DEGREE_M / np.cos(np.radians(42))).round(6)
    rows["speed_kmh"], rows["course_deg"] = (speeds * 3.6).round(), (90 - np.degrees(heading)).round() % 360
    rows["hdop"], rows["fix"] = 1, noise.random(rows.shape) > 0.002
    rows["device"] = [device(number) for number in range(len(places))]
    return rows


async def fill(connection: Connection, vehicles: int, start: datetime, days: int, plain_table: bool) -> None:
    """Replaces what the table holds, and leaves it vacuumed, as an old one is."""
    noise, places = np.random.default_rng(1), np.zeros(vehicles, complex)

    async def data() -> AsyncIterator[bytes]:
        yield b"PGCOPY\n\xff\r\n\0" + bytes(8)
        for day in range(days):
            rows = await asyncio.to_thread(_day, noise, start + timedelta(days=day), places)
            for hour in np.split(rows, 24):
                yield hour.tobytes()
        yield b"\xff\xff"

    async with connection.transaction():
        await connection.execute("TRUNCATE positions")
        await connection.copy_to_table(
            "positions", source=data(), columns=list(_COLUMNS), format="binary", freeze=plain_table or None
        )
    await connection.execute("VACUUM ANALYZE positions")
    await connection.execute("CHECKPOINT")
