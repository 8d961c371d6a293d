"""The sustained rate with ten times the trackers, and with a hundred live maps.

The usual rate is measured between the two, since a machine's speed can drift within minutes.
"""

import time

from bench.figures import Figures
from bench.loaded_system import rigged
from bench.maps import CLIENTS, watched
from bench.system import Options


async def _with_large_fleet(url: str | None, options: Options, figures: Figures) -> float:
    async with rigged(url, 10 * options.trackers) as rig:
        figures.add("large fleet: seconds to hear each for the first time", await rig.greet())
        result, memory = await rig.sustain(options.seconds), rig.system.memory_megabytes("VmHWM")
    for service in ("tracker", "projector", "postgres", "alerting", "backfill"):
        figures.add(f"large fleet: CPU microseconds a position: {service}", result.cpu_microseconds[service])
        if service in memory:
            figures.add(f"large fleet: peak MB: {service}", memory[service])
    return result.rate


async def _with_maps(url: str | None, options: Options, figures: Figures) -> float:
    async with rigged(url, options.trackers) as rig:
        await rig.greet()
        async with watched(rig.system.endpoints) as polls:
            before, began = polls.value, time.monotonic()
            result = await rig.sustain(options.seconds)
            figures.add("maps: polls answered a second", (polls.value - before) / (time.monotonic() - began))
    figures.add("maps: cores that the API uses", result.cpu_microseconds["api"] * result.rate / 1e6)
    return result.rate


async def _usual(url: str | None, options: Options) -> float:
    async with rigged(url, options.trackers) as rig:
        return (await rig.sustain(options.seconds)).rate


async def run(options: Options) -> None:
    for name, url in options.databases.items():
        figures = Figures(f"{10 * options.trackers:,} trackers, and {CLIENTS} live map clients, on {name}")
        for number in range(options.runs):
            large = await _with_large_fleet(url, options, figures) if number < options.side_runs else None
            usual = await _usual(url, options)
            maps = await _with_maps(url, options, figures)
            figures.add("usual: rows a second", usual)
            figures.add("maps: rows a second", maps)
            figures.add("maps / usual (at least 0.8)", maps / usual)
            if large:
                figures.add("large fleet: rows a second", large)
                figures.add("large fleet / usual (at least 0.7)", large / usual)
        figures.show()
