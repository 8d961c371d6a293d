"""The sockets of simulated trackers. The server knows one by the serial in each frame, so many share one."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from baliza_sim.tracker import downlink

SOCKETS = 4
_TIMEOUT_S = 10.0
_MOST_UNSENT_BYTES = 1 << 22
_READS_A_TURN = 256


class Transmission(NamedTuple):
    """A frame, and how long after the start it is due."""

    due_s: float
    serial: int
    frame: bytes


def live_sequence(index: int) -> int:
    """The number of a session's record: from 1, and back to 1 after 65535, since 0 marks history."""
    return index % 0xFFFF + 1


class UdpLink:
    def __init__(
        self, family: int, address: Any, heard: Callable[[bytes], None], failed: Callable[[OSError], None]
    ) -> None:
        self._heard, self._failed = heard, failed
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            # A batch that the server stores is acknowledged all at once.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
            self._socket.connect(address)
        except OSError:
            self._socket.close()
            raise
        asyncio.get_running_loop().add_reader(self._socket, self._read)

    def send(self, frame: bytes) -> bool:
        # A socket reports an earlier failure in place of sending, so a frame gets a second try.
        for _ in range(2):
            try:
                return bool(self._socket.send(frame))
            except OSError as error:
                self._failed(error)
        return False

    async def drain(self) -> None:
        """A datagram never waits."""

    async def close(self, wait_s: float) -> None:
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()

    def _read(self) -> None:
        for _ in range(_READS_A_TURN):
            try:
                frame = self._socket.recv(2048)
            except BlockingIOError:
                return
            except OSError as error:
                self._failed(error)
                return
            self._heard(frame)


class TcpLink:
    """It connects whenever it has a frame to send and no connection."""

    def __init__(
        self, address: tuple[str, int], heard: Callable[[bytes], None], failed: Callable[[OSError], None]
    ) -> None:
        self._address, self._heard, self._failed = address, heard, failed
        self._waiting = bytearray()
        self._writer: asyncio.StreamWriter | None = None
        self._task: asyncio.Task[None] | None = None
        self._tried = asyncio.Event()

    def send(self, frame: bytes) -> bool:
        if self._writer:
            transport = self._writer.transport
            if transport.is_closing() or transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
                return False
            self._writer.write(frame)
            return True
        if len(self._waiting) > _MOST_UNSENT_BYTES:
            return False
        self._waiting += frame
        if not self._task or self._task.done():
            self._tried.clear()
            self._task = asyncio.create_task(self._converse(), name="tracker connection")
        return True

    async def drain(self) -> None:
        if self._task:
            await self._tried.wait()
        if self._writer:
            with suppress(OSError):
                async with asyncio.timeout(_TIMEOUT_S):
                    await self._writer.drain()

    async def close(self, wait_s: float) -> None:
        """Lets the server read to the end: closing on an unread reply would reset the connection."""
        if not self._task:
            return
        try:
            with suppress(OSError):
                async with asyncio.timeout(wait_s):
                    await self._tried.wait()
                    if self._writer:
                        self._writer.write_eof()
                    await self._task
        finally:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _converse(self) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                reader, self._writer = await asyncio.open_connection(*self._address)
            self._writer.write(bytes(self._waiting))
            self._tried.set()
            unread = b""
            while data := await reader.read(65536):
                frames, unread = downlink.split(unread + data)
                for frame in frames:
                    self._heard(frame)
        except OSError as error:
            # asyncio words a failure to connect without its cause.
            self._failed(OSError(error.errno, os.strerror(error.errno) if error.errno else "no answer"))
        finally:
            if self._writer:
                self._writer.close()
            self._writer = None
            self._waiting.clear()
            self._tried.set()
