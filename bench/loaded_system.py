"""A whole system with its rules on, and a fleet to load it."""

import asyncio
import multiprocessing
import os
import socket
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ctypes import c_longlong
from dataclasses import dataclass
from random import Random

from baliza_runtime.db.connections import Connection, connect
from bench import load, many_sources
from bench.frames import SOUTH, WEST, Fleet, repeats_among
from bench.load import Pace
from bench.system import System, running

GEOFENCES = 100
DRAIN_SECONDS = 60
# A consumer that is further behind than this when the load stops was not keeping up.
MOST_LAG_MESSAGES = 200
# Ingest sheds what doesn't fit its buffer of 100,000.
MOST_UNSTORED = 80_000
SETTINGS = {
    # The fleet answers no request, so backfill must wait for its late frames, or their gaps would stay open.
    "BALIZA_BACKFILL_REORDER_SECONDS": "60",
    # A projector that is frozen to build a backlog must not be replaced as hung.
    "BALIZA_HUNG_SECONDS": "600",
}
_context = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Sustained:
    rate: float
    cpu_microseconds: dict[str, float]


class LoadedSystem:
    PROJECTED = 'baliza_events_projected_total{stream="telemetry"}'
    STORED = 'baliza_events_stored_total{kind="position"}'

    def __init__(self, system: System, connection: Connection, fleet: Fleet, link: socket.socket) -> None:
        self._link = link
        self.system = system
        self.connection = connection
        self.fleet = fleet
        self.sent, self.rows = _context.RawValue(c_longlong), _context.RawValue(c_longlong)

    async def _without_repeats(self, service: str, metric: str) -> int:
        return int(await self.system.metric(service, metric)) - repeats_among(self.fleet, self.sent.value)

    async def count_rows(self) -> int:
        """The projector counts a position once it is committed. One telemetry event is ingest's start."""
        self.rows.value = max(0, await self._without_repeats("projector", self.PROJECTED) - 1)
        return self.rows.value

    async def send(self, pace: Pace, counting: bool = True) -> None:
        buffer = int(await self.system.metric("tracker", "baliza_udp_receive_buffer_bytes"))
        allowed = _context.RawValue(c_longlong)
        # Ingest counts from its own start.
        earlier = self.sent.value - await self._without_repeats("tracker", self.STORED)
        port = self.system.endpoints.ports["tracker"]
        arguments = (self._link, port, buffer, self.fleet, pace, self.sent, allowed)
        generator = _context.Process(target=load.send, args=arguments, daemon=True)
        generator.start()
        try:
            while generator.is_alive():
                rows = await self.count_rows() if counting else self.rows.value
                stored = earlier + await self._without_repeats("tracker", self.STORED)
                allowed.value = min(rows + pace.under_way, stored + MOST_UNSTORED)
                await asyncio.sleep(0.2)
        finally:
            generator.kill()

    async def drain(self, seconds: float = DRAIN_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while await self.count_rows() < self.sent.value:
            if time.monotonic() > deadline:
                raise SystemExit(f"it does not count: {self.sent.value - self.rows.value} never became rows")
            await asyncio.sleep(0.05)

    async def _lag(self) -> float:
        name = "baliza_consumer_lag_messages"
        return max([await self.system.metric(service, name) for service in ("alerting", "backfill")])

    async def greet(self) -> float:
        """The seconds for each tracker's first report, which also makes its session, route and row."""
        began = time.monotonic()
        await self.send(Pace(total=self.fleet.trackers))
        await self._settle()
        return time.monotonic() - began

    async def _settle(self) -> None:
        await self.drain()
        async with asyncio.timeout(DRAIN_SECONDS):
            while await self._lag():
                await asyncio.sleep(0.05)

    async def sustain(self, seconds: float) -> Sustained:
        """As fast as it keeps up, timed from the first datagram until every consumer has the last."""
        if not self.sent.value:
            await self.greet()
        before = self.sent.value
        sending = asyncio.create_task(self.send(Pace(seconds)))
        while self.sent.value == before and not sending.done():
            await asyncio.sleep(0.001)
        began, cpu = time.monotonic(), self._cpu_seconds()
        await sending
        if (lag := await self._lag()) > MOST_LAG_MESSAGES:
            raise SystemExit(f"the rate does not count: alerting or backfill fell {lag:.0f} messages behind")
        await self._settle()
        elapsed, count = time.monotonic() - began, self.sent.value - before
        costs = {name: (used - cpu[name]) / count * 1e6 for name, used in self._cpu_seconds().items()}
        await self.check_rows()
        return Sustained(count / elapsed, costs)

    def _cpu_seconds(self) -> dict[str, float]:
        """A generator's are counted once it has ended."""
        times = os.times()
        return {**self.system.cpu_seconds(), "generator": times.children_user + times.children_system}

    async def check_rows(self) -> None:
        if (stored := await self.connection.fetchval("SELECT count(*) FROM positions")) != self.sent.value:
            raise SystemExit(f"it does not count: {self.sent.value} were sent, and {stored} are rows")


async def add_rules(system: System) -> None:
    """Circles and polygons about 3 km across, each with a rule."""
    random = Random(0)
    rules: list[dict[str, object]] = [{"type": "overspeed", "limit_kmh": 120}]
    for number in range(GEOFENCES):
        lat, lon = SOUTH + random.random(), WEST + random.random()
        corners = ((-1, 0), (-0.5, -1), (1, -0.7), (0.3, 0), (1, 1), (-0.6, 0.8), (-1, 0))
        polygon = {"type": "Polygon", "coordinates": [[[lon + x / 50, lat + y / 70] for x, y in corners]]}
        geometry = polygon if number % 2 else {"type": "Circle", "lat": lat, "lon": lon, "radius_m": 1500}
        (await system.http.put(f"/geofences/f{number}", json={"geometry": geometry})).raise_for_status()
        rules.append({"type": "geofence_entry", "geofence": f"f{number}"})
    for when in rules:
        (await system.http.post("/rules", json={"when": when})).raise_for_status()


@asynccontextmanager
async def rigged(
    database_url: str | None, trackers: int, days_ago: int = 0, step_seconds: int = 1
) -> AsyncIterator[LoadedSystem]:
    """Unless told, fixes are dated from a minute ago: recent enough for every rule to judge them."""
    async with running(database_url, SETTINGS) as system, connect(system.settings, "bench") as connection:
        await add_rules(system)
        fleet = Fleet(trackers, int(time.time()) - 60 - days_ago * 86_400, step_seconds)
        with many_sources.open_socket() as link:
            yield LoadedSystem(system, connection, fleet, link)
