"""From an emergency to its alert, under load and behind a backlog."""

import asyncio
import os
import signal

from baliza_runtime.tasks import background
from bench.figures import Figures
from bench.latency import alert_seconds, p99
from bench.load import Pace
from bench.rig import rigged
from bench.system import Options
from bench.throughput import top_rate

# More than the million, since the projector works it off during the samples.
BACKLOG = 1_600_000


async def run(options: Options) -> None:
    for name, url in options.databases.items():
        figures = Figures(f"An emergency's datagram to its alert on /stream, on {name}")
        for number in range(options.runs):
            half = await top_rate(url, options, number) / 2
            async with rigged(url, options.trackers) as rig:
                idle, projector = await alert_seconds(rig.system), rig.system.endpoints.pids["projector"]
                os.kill(projector, signal.SIGSTOP)
                try:
                    await rig.send(Pace(total=BACKLOG, rate=3 * half, under_way=BACKLOG), counting=False)
                finally:
                    os.kill(projector, signal.SIGCONT)
                async with background("load", rig.send(Pace(120, rate=half, under_way=10 * BACKLOG))):
                    while not rig.rows.value:
                        await asyncio.sleep(0.1)
                    loaded = await alert_seconds(rig.system)
                    waiting = rig.sent.value - rig.rows.value
            figures.add("p99 when idle, ms", p99(idle) * 1000)
            figures.add("p99 at half the top rate, with the backlog, ms", p99(loaded) * 1000)
            figures.add("events still waiting after the last sample", waiting)
            figures.add("ratio (at most 5)", p99(loaded) / p99(idle))
        figures.show()
