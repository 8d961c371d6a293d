"""A fleet's distance and trips against a bare read, a month against a week, and the alerts meanwhile."""

import math
import time
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from baliza_runtime.db.connections import Connection, connect
from bench.alerts_probe import idle_p99_ms, probing
from bench.baselines import copy_to_seconds
from bench.figures import Figures
from bench.fleet_tracks import FIXES_A_DAY, device, fill
from bench.system import Options, System, running

START = datetime(2024, 5, 1, tzinfo=UTC)
WEEK = 7


def _period(days: int) -> dict[str, str]:
    return {"from": START.isoformat(), "to": (START + timedelta(days, milliseconds=-1)).isoformat()}


async def _distance(system: System, vehicles: int, days: int) -> float:
    answer = await system.http.get("/distance", params={**_period(days), "limit": 10_000})
    items = answer.raise_for_status().json()["items"]
    if len(items) != vehicles * days:
        raise SystemExit(f"it does not count: {len(items)} days for {vehicles} vehicles in {days} days")
    return math.fsum(each["distance_km"] for each in items)


async def _trips(system: System, days: int) -> float:
    answer = await system.http.get("/trips.csv", params=_period(days))
    return math.fsum(float(line.split(",")[4]) for line in answer.raise_for_status().text.splitlines()[1:])


async def _trips_one_by_one(system: System, vehicles: int) -> float:
    km = 0.0
    for number in range(vehicles):
        answer = await system.http.get(f"/vehicles/v{number}/trips", params=_period(WEEK))
        km += sum(each["distance_km"] for each in answer.raise_for_status().json()["items"])
    return km


async def _seconds(*reports: Callable[[], Awaitable[float]]) -> list[float]:
    """Each report's time. They must agree on the kilometres."""
    taken, totals = [], []
    for report in reports:
        start = time.perf_counter()
        totals.append(await report())
        taken.append(time.perf_counter() - start)
    if not 0 < max(totals) < min(totals) * 1.001:
        raise SystemExit(f"it does not count: the reports give {totals} km")
    return taken


async def _week(system: System, connection: Connection, vehicles: int, figures: Figures) -> None:
    copy = min([await copy_to_seconds(connection, "SELECT * FROM positions", "binary") for _ in range(2)])
    figures.add(f"s for COPY TO of {vehicles * WEEK * FIXES_A_DAY:,} rows", copy)
    distance, trips, one_by_one = await _seconds(
        partial(_distance, system, vehicles, WEEK),
        partial(_trips, system, WEEK),
        partial(_trips_one_by_one, system, vehicles),
    )
    figures.add("the fleet's distance / COPY (at most 3)", distance / copy)
    figures.add("the fleet's trips / COPY (at most 3)", trips / copy)
    figures.add("trips, a request for each vehicle / COPY", one_by_one / copy)


async def _month(system: System, vehicles: int, days: int, figures: Figures) -> None:
    def both(days: int) -> Awaitable[list[float]]:
        return _seconds(partial(_distance, system, vehicles, days), partial(_trips, system, days))

    idle = await idle_p99_ms(system)
    async with probing(system) as alerts:
        await _distance(system, vehicles, WEEK)
        weeks, months = await both(WEEK), await both(days)
    for name, week, month in zip(("distance", "trips"), weeks, months, strict=True):
        figures.add(f"s for {days} days' {name} of {vehicles}, asked again", month)
        figures.add(f"{name}, {days} days / a week (at most 5)", month / week)
    figures.add("alerts' p99 ms, idle", idle)
    figures.add("alerts' p99 during reports / idle (at most 3)", alerts.p99_ms / idle)


async def _register(system: System, numbers: range) -> None:
    for number in numbers:
        for path in (f"/vehicles/v{number}", f"/devices/{device(number)}"):
            (await system.http.put(path, json={})).raise_for_status()
        (await system.http.put(f"/vehicles/v{number}/devices/{device(number)}")).raise_for_status()


async def run(options: Options) -> None:
    (few, many), days = sorted(options.report_vehicles), max(options.report_days, WEEK)
    for name, url in options.databases.items():
        figures = Figures(f"Reports, on {name}")
        async with running(url) as system, connect(system.settings, "bench") as connection:
            await _register(system, range(few))
            await fill(connection, few, START, WEEK, plain_table=url is None)
            for _ in range(options.runs):
                await _week(system, connection, few, figures)
            await _register(system, range(few, many))
            start = time.perf_counter()
            await fill(connection, many, START, days, plain_table=url is None)
            figures.add(f"s to fill {many * days * FIXES_A_DAY:,} rows", time.perf_counter() - start)
            (first,) = await _seconds(partial(_distance, system, many, days))
            figures.add(f"s for {days} days' distance, first asking (under 120)", first)
            for _ in range(min(options.runs, options.side_runs)):
                await _month(system, many, days, figures)
        figures.show()
