"""The sustained rate with ten times the trackers."""

from bench.figures import Figures
from bench.rig import rigged
from bench.system import Options
from bench.throughput import top_rate


async def run(options: Options) -> None:
    for name, url in options.databases.items():
        figures = Figures(f"{10 * options.trackers:,} trackers on {name}")
        for number in range(options.runs):
            usual = await top_rate(url, options, number)
            async with rigged(url, 10 * options.trackers) as rig:
                result, memory = await rig.sustain(options.seconds), rig.system.memory_megabytes("VmHWM")
            rate = result.rate
            figures.add("rows a second", rate)
            figures.add(f"against {options.trackers:,} trackers (at least 0.7)", rate / usual)
            figures.add("CPU microseconds a position: postgres", result.cpu_microseconds["postgres"])
            for service in ("tracker", "alerting", "backfill", "projector"):
                figures.add(f"peak MB: {service}", memory[service])
        figures.show()
