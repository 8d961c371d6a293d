"""From UDP to a queryable row, beside a bare COPY of the same rows into the same table."""

import asyncio
import multiprocessing
import time
from ctypes import c_longlong
from dataclasses import dataclass

from baliza_runtime.database import Connection, connect
from bench import load
from bench.system import Options, System, running

DRAIN_SECONDS = 60


@dataclass(frozen=True)
class Sustained:
    rows: int
    seconds: float
    cpu_seconds: dict[str, float]

    @property
    def rate(self) -> float:
        return self.rows / self.seconds


async def sustain(system: System, options: Options) -> Sustained:
    """Timed from the first datagram until the last row is committed."""
    context = multiprocessing.get_context("spawn")
    sent, rows = context.RawValue(c_longlong), context.RawValue(c_longlong)
    buffer = int(await system.metric("tracker", "baliza_udp_receive_buffer_bytes"))
    arguments = (system.endpoints.ports["tracker"], buffer, options.trackers, options.seconds, sent, rows)
    generator = context.Process(target=load.send, args=arguments, daemon=True)
    before = await system.metric("projector", "baliza_events_projected_total")
    generator.start()
    while not sent.value and generator.is_alive():
        await asyncio.sleep(0.001)
    began, cpu = time.monotonic(), system.cpu_seconds()
    while generator.is_alive() or rows.value < sent.value:
        if time.monotonic() > began + options.seconds + DRAIN_SECONDS:
            raise SystemExit(
                f"the rate does not count: {sent.value - rows.value} positions never became rows"
            )
        await asyncio.sleep(0.1)
        rows.value = int(await system.metric("projector", "baliza_events_projected_total") - before)
    seconds = time.monotonic() - began
    return Sustained(
        sent.value, seconds, {name: used - cpu[name] for name, used in system.cpu_seconds().items()}
    )


async def copy_rate(system: System, connection: Connection) -> float:
    """The rows are encoded beforehand and go in one statement, so only the database's own work is timed."""
    file = system.data / "positions.copy"
    await connection.copy_from_query(
        "SELECT * FROM positions ORDER BY time, log_sequence", output=file, format="binary"
    )
    await connection.execute("TRUNCATE positions; CHECKPOINT")
    began = time.monotonic()
    status = await connection.copy_to_table("positions", source=file, format="binary")
    return int(status.split()[-1]) / (time.monotonic() - began)


async def run(options: Options) -> None:
    for name, url in options.databases.items():
        async with running(url) as system, connect(system.settings, "bench") as connection:
            result = await sustain(system, options)
            stored = await connection.fetchval("SELECT count(*) FROM positions")
            if stored != result.rows:
                raise SystemExit(f"the rate does not count: {result.rows} were sent, and {stored} are rows")
            copy = await copy_rate(system, connection)
        costs = ", ".join(f"{each} {used / stored * 1e6:.1f}" for each, used in result.cpu_seconds.items())
        print(f"\nThroughput on {name}: {options.trackers:,} trackers, {stored:,} positions, none lost")
        print(f"  UDP to row  {result.rate:>9,.0f} a second, over {result.seconds:.0f} s")
        print(f"  bare COPY   {copy:>9,.0f} a second")
        print(f"  ratio       {result.rate / copy:>9.2f}")
        print(f"  CPU microseconds a position: {costs}")
