"""Teltonika trackers and phones, which wait for each acknowledgement, beside the UDP tracker."""

import time

from bench.connected_load import Fleet
from bench.connected_system import connected
from bench.device_packets import PhoneFleet, TeltonikaFleet
from bench.figures import Figures
from bench.loaded_system import rigged
from bench.system import Options

# The records in a packet, and whether elements change. The first records every second, and sends every ten.
TELTONIKA = {
    "Teltonika 10": (10, True, " (at least 0.5)"),
    "Teltonika 1": (1, True, ""),
    "Teltonika 10, unchanging": (10, False, ""),
}
MOST_PHONES = 1000


async def _rate(url: str | None, fleet: Fleet, seconds: float, name: str, figures: Figures) -> float:
    async with connected(url, fleet) as rig:
        result, memory = await rig.sustain(seconds), rig.system.memory_megabytes("VmHWM")
        events = await rig.events_a_record()
    figures.add(f"{name}: rows a second", result.rate)
    figures.add(f"{name}: peak MB of ingest (under 200)", memory[fleet.protocol])
    figures.add(f"{name}: events a record", events)
    costs = dict(result.cpu_microseconds)
    figures.add(f"{name}: CPU microseconds: ingest", costs.pop(fleet.protocol))
    figures.add(f"{name}: CPU microseconds: generator", costs.pop("generator"))
    figures.add(f"{name}: CPU microseconds: the rest", sum(costs.values()))
    return result.rate


def _a_minute_ago() -> int:
    return int(time.time()) - 60


async def run(options: Options) -> None:
    """The tracker's rate is measured next to the one with a target, since a machine's speed can drift."""
    seconds, connections = options.seconds / 4, max(1, options.trackers // 4)
    phones = min(connections, MOST_PHONES)
    for database, url in options.databases.items():
        figures = Figures(
            f"Protocols on {database}, {seconds:.3g} s each: {options.trackers:,} UDP trackers, "
            f"{connections:,} Teltonika connections by records a packet, and {phones:,} phones"
        )
        for number in range(options.runs):
            async with rigged(url, options.trackers) as rig:
                udp = (await rig.sustain(seconds)).rate
            figures.add("UDP tracker: rows a second", udp)
            with_side_loads = number < options.side_runs
            for name, (records, changing, target) in TELTONIKA.items():
                if not (target or with_side_loads):
                    continue
                fleet = TeltonikaFleet(connections, _a_minute_ago(), records, changing)
                rate = await _rate(url, fleet, seconds, name, figures)
                figures.add(f"{name} / UDP tracker{target}", rate / udp)
            if with_side_loads:
                rate = await _rate(url, PhoneFleet(phones, _a_minute_ago()), seconds, "phones", figures)
                figures.add("phones / UDP tracker", rate / udp)
        figures.show()
