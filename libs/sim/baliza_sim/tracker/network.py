"""Which socket each simulated tracker is behind."""

import asyncio
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from baliza_sim.tracker.link import SOCKETS, TcpLink, UdpLink

_CLOSING_S = 2.0


@dataclass(eq=False)
class Port:
    """`users` are the trackers that can be reached through it, by their first serials."""

    link: TcpLink | UdpLink = field(init=False)
    users: set[int] = field(default_factory=set)


class Network:
    """Trackers that have changed port equally often share `SOCKETS` sockets."""

    def __init__(
        self, tcp: bool, heard: Callable[[Port, bytes], None], failed: Callable[[OSError], None]
    ) -> None:
        self._tcp, self._heard, self._failed = tcp, heard, failed
        self._ports: dict[tuple[int, int], Port] = {}
        self._changes: dict[int, int] = {}
        self._closing: set[asyncio.Task[None]] = set()
        self._family = socket.AF_INET
        self._address: Any = None

    async def find(self, host: str, port: int) -> None:
        found = await asyncio.get_running_loop().getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        # Nothing tells which of a name's addresses has the server, and by default it is on IPv4.
        self._family, _, _, _, self._address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if self._tcp:
            self._address = host, port

    def join(self, serial: int) -> Port:
        key = serial % SOCKETS, self._changes.get(serial, 0)
        port = self._ports.get(key) or self._ports.setdefault(key, self._open())
        port.users.add(serial)
        return port

    def move(self, serial: int) -> Port:
        key = serial % SOCKETS, self._changes.get(serial, 0)
        self._changes[serial] = key[1] + 1
        # Joining first keeps the system from handing out the same port number again.
        new, old = self.join(serial), self._ports[key]
        old.users.discard(serial)
        if not old.users:
            closing = asyncio.create_task(self._ports.pop(key).link.close(_CLOSING_S), name="old port")
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)
        return new

    async def drain(self) -> None:
        for port in list(self._ports.values()):
            await port.link.drain()

    async def close(self, wait_s: float) -> None:
        ports, self._ports = self._ports, {}
        for port in ports.values():
            port.users.clear()
        await asyncio.gather(*(port.link.close(wait_s) for port in ports.values()), *self._closing)

    def _open(self) -> Port:
        port = Port()

        def heard(frame: bytes) -> None:
            self._heard(port, frame)

        if self._tcp:
            port.link = TcpLink(self._address, heard, self._failed)
        else:
            port.link = UdpLink(self._family, self._address, heard, self._failed)
        return port
