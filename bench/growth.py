"""Queries and restarts, with ten times the rows and the log."""

import statistics
import time
from datetime import UTC, datetime

from bench.figures import Figures
from bench.latency import alert_seconds
from bench.load import Pace
from bench.rig import Rig, rigged
from bench.system import Options

# A day's records for each tracker, and how many days make the two sizes.
A_DAY, DAYS = 100, (1, 10)
SAMPLES = 30


async def _query_ms(rig: Rig, day: int) -> dict[str, float]:
    start, end = (
        datetime.fromtimestamp(rig.fleet.began + 86_400 * d, UTC).isoformat() for d in (day - 1, day)
    )
    queries = {
        "latest positions": ("/positions/latest", {"limit": "10000"}),
        "one device's day": ("/devices/tracker:{}/positions", {"from": start, "to": end}),
        "open alerts": ("/alerts", {"status": "open"}),
    }
    found = {}
    for name, (path, params) in queries.items():
        times = []
        for sample in range(SAMPLES):
            began = time.perf_counter()
            response = await rig.system.http.get(path.format(1 + sample * 7 + day * 500), params=params)
            times.append(time.perf_counter() - began)
            if not response.raise_for_status().json()["items"]:
                raise SystemExit(f"it does not count: the query for {name} found nothing")
        found[f"{name}, ms"] = statistics.median(times) * 1000
    return found


async def run(options: Options) -> None:
    for name, url in options.databases.items():
        small, large = (options.trackers * A_DAY * days for days in DAYS)
        figures = Figures(f"{large:,} rows and events against {small:,}, on {name} (each ratio at most 1.5)")
        async with rigged(url, options.trackers, DAYS[-1], 86_400 // A_DAY) as rig:
            await alert_seconds(rig.system, 50)
            found: dict[int, list[dict[str, float]]] = {}
            for days in DAYS:
                await rig.send(Pace(total=options.trackers * A_DAY * days))
                await rig.drain()
                await rig.check_rows()
                await rig.connection.execute("VACUUM ANALYZE")
                for _ in range(options.runs):
                    measures = await _query_ms(rig, days)
                    for service in rig.system.endpoints.monitors:
                        measures[f"restart of {service}, s"] = await rig.system.restart_seconds(service)
                    found.setdefault(days, []).append(measures)
                rig.counted_before = rig.sent.value + 1 - await rig.system.metric("projector", rig.PROJECTED)
        for before, after in zip(*found.values(), strict=True):
            for measure, value in after.items():
                figures.add(measure, value)
                figures.add(f"{measure.rpartition(',')[0]}: ratio", value / before[measure])
        figures.show()
