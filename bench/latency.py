"""From an emergency's datagram to its alert on `/stream`, beside one synced JetStream publish."""

import asyncio
import json
import secrets
import socket
import statistics
import time

from baliza_runtime.log.connection import Log
from baliza_runtime.log.streams import subject
from bench.system import Options, System, running

SAMPLES = 300
PAUSE_SECONDS = 0.02


def _emergency(unit: str, vehicle: int) -> bytes:
    origin = {"v": 1, "type": "EMERGENCY", "unit": unit, "vehicle": str(vehicle), "path": [str(vehicle)]}
    return json.dumps({**origin, "emergencies": [{"id": "1", "cause": "manual"}]}).encode()


async def alert_seconds(system: System, samples: int = SAMPLES) -> list[float]:
    """Each emergency is a new vehicle's, and is sent once the alert before it has been seen."""
    times, unit = [], secrets.token_hex(4)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.connect(("127.0.0.1", system.endpoints.ports["mesh"]))
        async with system.http.stream("GET", "/stream", params={"kind": "alert_raised"}) as response:
            lines = response.aiter_lines()
            for vehicle in range(samples):
                await asyncio.sleep(PAUSE_SECONDS)
                began = time.perf_counter()
                link.send(_emergency(unit, vehicle))
                async with asyncio.timeout(60):
                    while f'"mesh:{unit}.{vehicle}"' not in await anext(lines):
                        pass
                times.append(time.perf_counter() - began)
    return times


async def publish_seconds(system: System) -> list[float]:
    """A bare publish of a kind that every consumer passes over, with the same pauses."""
    times = []
    async with Log.open(system.settings, "bench") as log:
        jetstream = (await log.link()).jetstream
        for _ in range(SAMPLES):
            await asyncio.sleep(PAUSE_SECONDS)
            began = time.perf_counter()
            await jetstream.publish(subject(system.settings.domain, "records", "bench", 0), b"[]")
            times.append(time.perf_counter() - began)
    return times


def p99(times: list[float]) -> float:
    return statistics.quantiles(times, n=100, method="inclusive")[-1]


async def run(options: Options) -> None:
    async with running() as system:
        publish, alert = await publish_seconds(system), await alert_seconds(system)
    print(f"\nLatency, idle, {SAMPLES} samples each")
    for name, times in (("datagram to alert on /stream", alert), ("one synced publish", publish)):
        print(
            f"  {name:<29} median {statistics.median(times) * 1000:5.2f} ms, p99 {p99(times) * 1000:5.2f} ms"
        )
    print(f"  ratio of the medians          {statistics.median(alert) / statistics.median(publish):.1f}")
