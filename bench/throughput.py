"""From UDP to a queryable row, and a rebuild, beside both baselines."""

import time

from bench.baselines import copy_rate, plain_rate
from bench.figures import Figures
from bench.loaded_system import rigged
from bench.system import Options

_SIZE = "SELECT pg_database_size(current_database())"
# The top rate on each database, for the benchmarks that compare with it.
_measured: dict[str | None, list[float]] = {}


async def top_rate(url: str | None, options: Options, run: int) -> float:
    rates = _measured.setdefault(url, [])
    if len(rates) <= run:
        async with rigged(url, options.trackers) as rig:
            rates.append((await rig.sustain(options.seconds)).rate)
    return rates[run]


async def run(options: Options) -> None:
    for name, url in options.databases.items():
        figures = Figures(f"Throughput on {name}: {options.trackers:,} trackers for {options.seconds:g} s")
        for _ in range(options.runs):
            async with rigged(url, options.trackers) as rig:
                empty = await rig.connection.fetchval(_SIZE)
                result, memory = await rig.sustain(options.seconds), rig.system.memory_megabytes("VmHWM")
                log_bytes = await rig.system.metric("projector", "baliza_stream_bytes") / rig.sent.value
                table_bytes = (await rig.connection.fetchval(_SIZE) - empty) / rig.sent.value
                began = time.monotonic()
                await rig.system.command("rebuild")
                rebuild = rig.sent.value / (time.monotonic() - began)
                await rig.check_rows()
                copy, plain = await copy_rate(rig), await plain_rate(rig)
            _measured.setdefault(url, []).append(result.rate)
            rates = {"UDP to row": result.rate, "rebuild": rebuild, "bare COPY": copy, "plain server": plain}
            for each, rate in rates.items():
                figures.add(f"{each}, rows a second", rate)
            figures.add("UDP to row / bare COPY (at least 0.35)", result.rate / copy)
            figures.add("UDP to row / plain server (at least 8)", result.rate / plain)
            figures.add("rebuild / bare COPY (at least 0.6)", rebuild / copy)
            costs = dict(result.cpu_microseconds)
            for each in ("tracker", "nats", "projector", "postgres", "alerting", "backfill", "generator"):
                figures.add(f"CPU microseconds a position: {each}", costs.pop(each, 0))
            figures.add("CPU microseconds a position: the other services", sum(costs.values()))
            figures.add("bytes a position: in the log", log_bytes)
            figures.add("bytes a position: in the database", table_bytes)
            figures.add("peak memory of the largest service, MB (under 200)", max(memory.values()))
        figures.show()
