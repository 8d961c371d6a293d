"""A CSV export against `COPY TO`, the alerts' latency meanwhile, and the API's peak memory."""

import time
from datetime import UTC, datetime, timedelta

from baliza.api.tracks.reading import TrackPoint
from baliza_runtime.db.connections import connect
from bench.alerts_probe import idle_p99_ms, probing
from bench.baselines import copy_to_seconds
from bench.figures import Figures
from bench.system import Options, System, running

DEVICE = "tracker:1"
START = datetime(2024, 1, 1, tzinfo=UTC)
# A position a second, with the digits that a tracker's have.
_FILL = """INSERT INTO positions (device, time, received, log_sequence, lat, lon, speed_kmh, course_deg, hdop,
                                  fix, history, future, rollover)
           SELECT $1, time, time + random() * interval '1 second', 0, (2520000 + n % 9973) / 60000::float8,
                  -(480000 + n % 7919) / 60000::float8, n % 70 * 1852 / 1000::float8, n % 90 * 4, 1 + n % 3,
                  true, false, false, false
           FROM generate_series(1, $3::int) AS n,
                LATERAL (SELECT $2::timestamptz + n * interval '1 second' AS time) AS moment"""
_COPY = f"SELECT {', '.join(TrackPoint.__struct_fields__)} FROM positions WHERE device = '{DEVICE}'"


async def _export_seconds(system: System, rows: int) -> float:
    began, until = time.perf_counter(), {"to": (START + timedelta(seconds=rows)).isoformat()}
    async with system.http.stream("GET", f"/devices/{DEVICE}/positions.csv", params=until) as answer:
        lines = sum([chunk.count(b"\n") async for chunk in answer.aiter_bytes()])
    if lines != rows + 1:
        raise SystemExit(f"it does not count: {rows} rows gave {lines} lines")
    return time.perf_counter() - began


async def run(options: Options) -> None:
    rows = options.export_rows
    for name, url in options.databases.items():
        figures = Figures(f"A track of {rows:,} positions as CSV, on {name}")
        async with running(url) as system, connect(system.settings, "bench") as connection:
            (await system.http.put(f"/devices/{DEVICE}", json={})).raise_for_status()
            await connection.execute(_FILL, DEVICE, START, rows)
            await connection.execute("VACUUM ANALYZE positions")
            await connection.execute("CHECKPOINT")
            for _ in range(options.runs):
                await system.restart_seconds("api")
                await _export_seconds(system, rows // 10)
                tenth_megabytes = system.memory_megabytes("VmHWM")["api"]
                idle = await idle_p99_ms(system)
                copy = await copy_to_seconds(connection, _COPY, "csv")
                async with probing(system) as alerts:
                    export = await _export_seconds(system, rows)
                megabytes = system.memory_megabytes("VmHWM")["api"]
                figures.add("COPY TO as CSV, seconds", copy)
                figures.add("export, seconds", export)
                figures.add("export to COPY (at most 3)", export / copy)
                figures.add("alerts' p99 when idle, ms", idle)
                figures.add("alerts' p99 during the export, ms", alerts.p99_ms)
                figures.add("alerts' p99 to idle (at most 3)", alerts.p99_ms / idle)
                figures.add("the API's peak MB", megabytes)
                figures.add("peak to that for a tenth of the rows (at most 1.2)", megabytes / tenth_megabytes)
        figures.show()
