"""The log's bytes on disk for a position, and what compression costs NATS in CPU."""

import asyncio
import math
import random
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from pathlib import Path

from baliza.supervisor import nats_server
from baliza.supervisor.data_folder import Folder
from baliza_codec import fixes
from baliza_codec.events import Position
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import payloads
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.streams import stream_name, subject
from baliza_runtime.settings import Settings
from baliza_runtime.system import diagnostics
from bench.figures import Figures
from bench.system import Options

# How a compressed file of a stream begins.
COMPRESSED = b"cmp\x01"
# Trackers, seconds between their reports, positions in a message, positions in all, and the target.
CASES = {"batched": (20_000, 1, 200, 150_000, 60), "alone": (100, 10, 1, 25_000, 130)}
IN_FLIGHT = 32
# The files are the same there. On a disk, the syncs would take minutes and hide what compression costs.
MEMORY = "/dev/shm"


def positions(trackers: int, interval_seconds: int) -> Iterator[Position]:
    """Every tracker drives, on its own way and phase, with the precision of its wire format."""
    chance = random.Random(1)
    began = datetime(2026, 3, 1, tzinfo=UTC)
    serials = chance.sample(range(100_000, 16_000_000), trackers)
    phases = sorted(chance.uniform(0, interval_seconds) for _ in serials)
    states = [
        (chance.uniform(42, 43.5), chance.uniform(-9, -7), chance.randrange(60), chance.randrange(360))
        for _ in serials
    ]
    sequences = [chance.randrange(65_535) for _ in serials]
    for turn in count():
        for index, (lat, lon, knots, course) in enumerate(states):
            knots = min(70, abs(knots + chance.randint(-6, 6)))
            course = (course + chance.randint(-30, 30)) % 360
            degrees = knots * interval_seconds / 3600 / 60
            lat += degrees * math.cos(math.radians(course))
            lon += degrees * math.sin(math.radians(course)) / math.cos(math.radians(lat))
            states[index] = lat, lon, knots, course
            received = began + timedelta(seconds=turn * interval_seconds + phases[index])
            yield Position(
                time=(received - timedelta(seconds=chance.uniform(0.1, 1.5))).replace(microsecond=0),
                received=received,
                device=f"tracker:{serials[index]}",
                lat=round(lat * 60_000) / 60_000,
                lon=round(lon * 60_000) / 60_000,
                speed_kmh=fixes.knots_to_kmh(knots),
                course_deg=course // 4 * 4.0,
                fix=True,
                hdop=float(chance.choice((1, 1, 1, 2, 2, 3))),
                live_sequence=(sequences[index] + turn) % 65_535 + 1,
            )


def blocks(folder: Path, stream: str) -> list[Path]:
    """A stream's files, oldest first. NATS still writes to the last one, which is never compressed."""
    return sorted(folder.rglob(f"{stream}/msgs/*.blk"), key=lambda path: int(path.stem))


def is_compressed(block: Path) -> bool:
    with block.open("rb") as file:
        return file.read(len(COMPRESSED)) == COMPRESSED


def _cpu_seconds(pid: int) -> float:
    """Finer than the ticks of /proc/PID/stat."""
    return (
        sum(int(each.read_text().split()[0]) for each in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
    )


async def _write(log: Log, messages: list[bytes]) -> None:
    async def store(share: list[bytes]) -> None:
        for payload in share:
            await log.store(subject(log.settings.domain, "telemetry", "position", 0), payload)

    await asyncio.gather(*(store(messages[start::IN_FLIGHT]) for start in range(IN_FLIGHT)))


async def _read(log: Log, last: int) -> None:
    async with Pull(log, "telemetry", 0) as pull:
        while pull.after < last:
            await pull.fetch()


async def _measure(messages: list[bytes], each: int, compressed: bool) -> tuple[float, float, float]:
    """For a position: the bytes in the full files, and NATS's microseconds to write it and to read it."""
    with tempfile.TemporaryDirectory(dir=MEMORY) as path, Folder.open(Path(path)) as folder:
        server, url = nats_server.start(folder)
        settings = Settings(nats_url=url, log_compression=compressed)
        try:
            async with Log.open(settings, "bench") as log, asyncio.timeout(300):
                await log.require(30)
                began = _cpu_seconds(server.process.pid)
                await _write(log, messages)
                *full, last = blocks(Path(path), stream_name(settings.domain, "telemetry"))
                while compressed and not all(map(is_compressed, full)):
                    await asyncio.sleep(0.02)
                writing = _cpu_seconds(server.process.pid) - began
            size = sum(block.stat().st_blocks * 512 for block in full)
            # A record begins with four bytes of length and eight of sequence.
            in_full = int.from_bytes(last.read_bytes()[4:12], "little") - 1
            # A new server has none of the files in its memory.
            await server.stop(20)
            server.revive()
            async with Log.open(settings, "bench") as log, asyncio.timeout(300):
                await log.require(30)
                began = _cpu_seconds(server.process.pid)
                await _read(log, len(messages))
                reading = _cpu_seconds(server.process.pid) - began
        finally:
            await server.stop(20)
    total = len(messages) * each
    return size / (in_full * each), writing / total * 1e6, reading / total * 1e6


async def run(options: Options) -> None:
    diagnostics.configure("bench", Settings(log_level="error"))
    for case, (trackers, interval_seconds, each, total, target) in CASES.items():
        figures = Figures(f"A position in the log, {case}: {trackers:,} trackers, {each} in a message")
        source = positions(trackers, interval_seconds)
        messages = [payload for _ in range(total // each) for payload in payloads(list(islice(source, each)))]
        for _ in range(options.runs):
            for name, compressed in (("plain", False), ("compressed", True)):
                size, writing, reading = await _measure(messages, each, compressed)
                figures.add(f"{name}: bytes on disk" + f" (at most {target})" * compressed, size)
                figures.add(f"{name}: NATS's CPU to write it, microseconds", writing)
                figures.add(f"{name}: NATS's CPU to read it back, microseconds", reading)
        figures.show()
