"""What Baliza is measured against: the database's own limit, and the obvious way to write a server."""

import asyncio
import socket
import time
from datetime import UTC, datetime
from typing import Literal

from baliza.projector.projections import positions
from baliza_codec.events import Position
from baliza_codec.tracker import Decoder
from baliza_runtime.db.connections import Connection, open_pool
from bench.frames import lap_of
from bench.loaded_system import LoadedSystem

PLAIN_POOL, PLAIN_SECONDS = 8, 10


async def copy_rate(rig: LoadedSystem) -> float:
    """The rows are encoded beforehand and go in one statement, so only the database's own work is timed."""
    file, connection = rig.system.data / "positions.copy", rig.connection
    query = "SELECT * FROM positions ORDER BY time, log_sequence"
    await connection.copy_from_query(query, output=file, format="binary")
    await connection.execute("TRUNCATE positions; CHECKPOINT")
    began = time.monotonic()
    status = await connection.copy_to_table("positions", source=file, format="binary")
    return int(status.split()[-1]) / (time.monotonic() - began)


async def copy_to_seconds(connection: Connection, query: str, form: Literal["csv", "binary"]) -> float:
    """A bare read of the query's rows, which are thrown away."""

    async def discard(_: bytes) -> None:
        pass

    began = time.perf_counter()
    await connection.copy_from_query(query, output=discard, format=form)
    return time.perf_counter() - began


async def plain_rate(rig: LoadedSystem) -> float:
    """Each worker reads a datagram, decodes it and commits one INSERT, into the emptied table."""
    await rig.connection.execute("TRUNCATE positions")
    names = positions.POSITIONS.names
    places = ", ".join(f"${number}" for number, _ in enumerate(names, 1))
    insert = f"INSERT INTO positions ({', '.join(names)}) VALUES ({places})"
    frames = (frame.tobytes() for lap in range(0xFFFF) for frame in lap_of(rig.fleet, lap))
    decoder, done = Decoder(), 0

    async def work() -> None:
        nonlocal done
        while time.monotonic() < began + PLAIN_SECONDS:
            port.sendto(next(frames), port.getsockname())
            (event,) = decoder.decode(port.recv(2048), datetime.now(UTC)).events
            assert isinstance(event, Position)
            await pool.execute(insert, *positions.rows(0, [event])[0])
            done += 1

    async with open_pool(rig.system.settings, "bench", PLAIN_POOL) as pool:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
            port.bind(("127.0.0.1", 0))
            began = time.monotonic()
            await asyncio.gather(*(work() for _ in range(PLAIN_POOL)))
            return done / (time.monotonic() - began)
