"""A UDP port that is drained in bursts, and that counts what the kernel drops."""

import asyncio
import socket
import struct
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress

from prometheus_client import Counter, Gauge

from baliza_runtime.ingest.udp_bursts import Address, Burst, BurstReader, Datagram
from baliza_runtime.system.sockets import bind
from baliza_runtime.system.tasks import background

__all__ = ["Address", "Datagram", "UdpPort"]

# A publish takes several turns of the event loop, so longer bursts would read faster than it can store.
MOST_IN_A_BURST = 512
BUSY_DATAGRAMS, BUSY_SECONDS = 200, 0.2
LONGEST_REST_SECONDS = 0.025
# The kernel charges a kilobyte a datagram, so at 200,000 a second a rest fills a quarter of the buffer.
BUFFER_BYTES_A_SECOND = 800_000_000
RECEIVE_BUFFER_BYTES = 16 * 2**20
# Linux's own numbers, which Python doesn't name.
SO_RCVBUFFORCE = 33
SO_MEMINFO = 55

DATAGRAMS = Counter("baliza_udp_datagrams_total", "Datagrams read", ["protocol"])
DROPS = Counter("baliza_udp_kernel_drops_total", "Datagrams that the kernel dropped unread", ["protocol"])
BUFFER = Gauge("baliza_udp_receive_buffer_bytes", "The socket's receive buffer", ["protocol"])


class UdpPort:
    def __init__(self, host: str, port: int, protocol: str) -> None:
        self._socket = bind(host, port, socket.SOCK_DGRAM, protocol)
        self._protocol = protocol
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES)
        except OSError:
            # Without the privilege, the kernel grants up to net.core.rmem_max.
            with suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_BYTES)
        self._buffer_bytes = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        BUFFER.labels(protocol).set(self._buffer_bytes)

    def send(self, data: bytes, address: Address) -> bool:
        """Whether the kernel took it. A datagram that it won't take is as lost as any other."""
        try:
            self._socket.sendto(data, address)
        except OSError:
            return False
        return True

    def close(self) -> None:
        self._socket.close()

    def reading(
        self, hear: Callable[[list[Datagram]], object], gather: bool = False
    ) -> AbstractAsyncContextManager[None]:
        """Apart from the port's own life, so that replies can still go out while a service stops.

        With `gather`, a busy port rests once it is drained, since a few large bursts cost far less than many.
        """
        return self.reading_in_place(lambda burst: hear(list(burst)), gather)

    @asynccontextmanager
    async def reading_in_place(self, hear: Callable[[Burst], object], gather: bool) -> AsyncIterator[None]:
        """The same, for a `hear` that doesn't keep the burst."""
        count = DATAGRAMS.labels(self._protocol)
        reader = BurstReader(self._socket, MOST_IN_A_BURST)

        loop, file = asyncio.get_running_loop(), self._socket.fileno()
        rest = min(LONGEST_REST_SECONDS, self._buffer_bytes / BUFFER_BYTES_A_SECOND)
        tally, tally_began = 0, loop.time()
        resting: asyncio.TimerHandle | None = None

        def drain() -> None:
            nonlocal tally, tally_began, resting
            burst = reader.read_in_place()
            count.inc(len(burst))
            hear(burst)
            if loop.time() - tally_began > BUSY_SECONDS:
                tally, tally_began = 0, loop.time()
            tally += len(burst)
            if gather and tally > BUSY_DATAGRAMS and len(burst) < MOST_IN_A_BURST:
                loop.remove_reader(file)
                resting = loop.call_later(rest, loop.add_reader, file, drain)

        loop.add_reader(file, drain)
        try:
            async with background("count drops", self._count_drops()):
                yield
        finally:
            loop.remove_reader(file)
            if resting:
                resting.cancel()

    async def _count_drops(self) -> None:
        drops, counted = DROPS.labels(self._protocol), 0
        with suppress(OSError, struct.error):
            while True:
                *_, total = struct.unpack("9I", self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36))
                drops.inc((total - counted) % 2**32)
                counted = total
                await asyncio.sleep(0.5)
