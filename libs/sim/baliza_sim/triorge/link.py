"""Puts a simulated device on a UDP socket of its own."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

from baliza_codec.faults import Fault
from baliza_codec.triorge import Frame, parse_frame
from baliza_sim.triorge.devices import Signal, Unit

TICK_SECONDS = 0.02


@asynccontextmanager
async def on_air(
    device: Unit | Signal,
    centre: tuple[str, int],
    address: str | None = None,
    port: int = 0,
    tick_seconds: float = TICK_SECONDS,
) -> AsyncIterator[tuple[str, int]]:
    """Runs the device, which hears and talks to the centre alone, and gives its own address and port.

    The address is its identity. On Linux, each of 127.0.0.0/8 can be used without setting it up.
    """
    loop = asyncio.get_running_loop()
    family = socket.AF_UNSPEC if not address else socket.AF_INET6 if ":" in address else socket.AF_INET
    family, _, _, _, peer = socket.getaddrinfo(*centre, family, socket.SOCK_DGRAM)[0]
    with socket.socket(family, socket.SOCK_DGRAM) as link:
        link.bind((address or "", port))
        link.connect(peer)
        link.setblocking(False)

        def send(frames: list[Frame]) -> None:
            for frame in frames:
                # A centre that isn't listening is like a radio out of range.
                with suppress(OSError):
                    link.send(frame.encode())

        def read() -> None:
            try:
                data = link.recv(65535)
            except OSError:
                # uvloop stops watching a socket once it has had an error, such as a refused datagram.
                loop.remove_reader(link.fileno())
                loop.add_reader(link.fileno(), read)
                return
            with suppress(Fault):
                send(device.hear(parse_frame(data), datetime.now(UTC)))

        async def keep_time() -> None:
            while True:
                send(device.tick(datetime.now(UTC)))
                await asyncio.sleep(tick_seconds)

        timer = asyncio.create_task(keep_time(), name="simulated TRIORGE device")
        loop.add_reader(link.fileno(), read)
        try:
            yield link.getsockname()[:2]
        finally:
            timer.cancel()
            loop.remove_reader(link.fileno())
            with suppress(asyncio.CancelledError):
                await timer
