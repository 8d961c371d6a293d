"""Each service's memory through a long run, with every tracker reporting each second.

The databases' systems run at the same time, and share the trackers unless `--rate` gives each its own.
"""

import asyncio
from typing import NamedTuple

from baliza_codec.cases import MOST_CLOSED
from baliza_runtime.system.tasks import background
from bench.load import Pace
from bench.loaded_system import rigged
from bench.system import Options

COMPARED = ("alerting", "api")


class Sample(NamedTuple):
    megabytes: dict[str, float]
    cleared_alerts: int
    positions: int


def _show(name: str, minutes: float, samples: list[Sample]) -> None:
    first, last = samples[0], samples[-1]
    print(f"\nResident MB after each quarter of {minutes:g} minutes, on {name} (under 200)")
    for service in first.megabytes:
        print(f"  {service:<14}", *(f"{sample.megabytes[service]:7.1f}" for sample in samples))
    counts = (f"{sample.cleared_alerts:7,}" for sample in samples)
    print("  cleared alerts", *counts, f" (a service keeps the last {MOST_CLOSED:,})")
    print(f"  positions a second: {last.positions / minutes / 60:,.0f}")
    for service in COMPARED:
        ratio = last.megabytes[service] / first.megabytes[service]
        print(f"  {service}: at the end / after the first quarter (at most 1.03): {ratio:.3f}", flush=True)


async def _watch(name: str, url: str | None, rate: int, minutes: float) -> None:
    seconds, samples = minutes * 60, []
    async with rigged(url, rate) as rig:
        async with background("load", rig.send(Pace(seconds, rate=rate))) as sending:
            for _ in range(4):
                await asyncio.sleep(seconds / 4)
                cleared = await rig.connection.fetchval(
                    "SELECT count(*) FROM alerts WHERE status = 'cleared'"
                )
                samples.append(Sample(rig.system.memory_megabytes("VmRSS"), cleared, rig.sent.value))
            await sending
        _show(name, minutes, samples)
        await rig.drain()
        await rig.check_rows()


async def run(options: Options) -> None:
    rate = options.rate or options.trackers // len(options.databases)
    await asyncio.gather(*(_watch(*each, rate, options.minutes) for each in options.databases.items()))
