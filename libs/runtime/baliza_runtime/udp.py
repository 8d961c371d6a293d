"""A UDP port that is drained in bursts, and that counts what the kernel drops."""

import asyncio
import socket
import struct
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeAlias

from prometheus_client import Counter, Gauge

from baliza_runtime.sockets import bind
from baliza_runtime.tasks import background

# (host, port), with two more members for IPv6.
Address: TypeAlias = tuple[Any, ...]
Datagram: TypeAlias = tuple[bytes, Address]

# A publish takes several turns of the event loop, so longer bursts would read faster than it can store.
MOST_IN_A_BURST = 256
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
        BUFFER.labels(protocol).set(self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF))

    def send(self, data: bytes, address: Address) -> bool:
        """Whether the kernel took it. A datagram that it won't take is as lost as any other."""
        try:
            self._socket.sendto(data, address)
        except OSError:
            return False
        return True

    def close(self) -> None:
        self._socket.close()

    @asynccontextmanager
    async def reading(self, hear: Callable[[list[Datagram]], object]) -> AsyncIterator[None]:
        """Apart from the port's own life, so that replies can still go out while a service stops."""
        count = DATAGRAMS.labels(self._protocol)
        receive = self._socket.recvfrom

        def drain() -> None:
            burst = []
            with suppress(OSError):
                for _ in range(MOST_IN_A_BURST):
                    burst.append(receive(65535))
            count.inc(len(burst))
            hear(burst)

        loop = asyncio.get_running_loop()
        loop.add_reader(self._socket.fileno(), drain)
        try:
            async with background("count drops", self._count_drops()):
                yield
        finally:
            loop.remove_reader(self._socket.fileno())

    async def _count_drops(self) -> None:
        drops, counted = DROPS.labels(self._protocol), 0
        with suppress(OSError, struct.error):
            while True:
                *_, total = struct.unpack("9I", self._socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36))
                drops.inc((total - counted) % 2**32)
                counted = total
                await asyncio.sleep(0.5)
