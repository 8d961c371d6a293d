"""The device's end of each kind of serial port, with what it has been sent."""

import asyncio
from contextlib import AsyncExitStack
from types import SimpleNamespace

import serial
from serial.rfc2217 import PortManager

from baliza_sim.serial_ends import pseudo_terminal, tcp_listener
from tests.support.waiting import until

KINDS = ("pty", "socket", "rfc2217")


class SerialPeer(AsyncExitStack):
    """`answers` maps a byte that it hears to its reply. `greeting` is sent as soon as a bridge is reached."""

    def __init__(self, kind="pty", port=0, greeting=b""):
        super().__init__()
        self._kind, self._port, self._greeting = kind, port, greeting
        self.heard = b""
        self.answers = {}

    async def __aenter__(self):
        if self._kind == "rfc2217":
            server = await asyncio.start_server(self._serve_telnet, "127.0.0.1", self._port)
            self.callback(server.close)
            self.url = f"rfc2217://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            self.settings = self.enter_context(serial.serial_for_url("loop://"))
        else:
            pty = self._kind == "pty"
            end = pseudo_terminal(self._hear) if pty else tcp_listener(self._hear, "127.0.0.1", self._port)
            self.url, self.send = await self.enter_async_context(end)
            self.send(self._greeting)
        return self

    def _hear(self, data):
        self.heard += data
        for byte in data:
            self.send(self.answers.get(bytes([byte]), b""))

    async def _serve_telnet(self, reader, writer):
        self.callback(writer.close)
        telnet = PortManager(self.settings, SimpleNamespace(write=writer.write))
        self.send = lambda data: writer.write(b"".join(telnet.escape(data)))
        self.send(self._greeting)
        while data := await reader.read(4096):
            self._hear(b"".join(telnet.filter(data)))


async def port_where(api, name, up):
    async def found():
        port = await api.read(f"/ports/{name}")
        return port if port["up"] is up else None

    return await until(found)
