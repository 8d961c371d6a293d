"""Sends planned frames on time, over a few sockets, and listens for acknowledgements."""

import re
import selectors
import socket
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from baliza_codec import tracker

# The server knows a tracker by the serial in each frame, so many can share a socket.
SOCKETS = 4
_TIMEOUT_S = 10.0
# How much lost time is made up in one burst.
_BURST_S = 0.02
# A port that has refused for this long, and has never answered, is taken to be the wrong one.
_GIVE_UP_S = 2.0
_ACKNOWLEDGEMENT = re.compile(rb"\x00\x00\x07(.{4})\xef\x00.|\xef\x00\x00\x00\xef", re.DOTALL)
_ACKNOWLEDGEMENT_SIZE = len(tracker.acknowledgement(0))


class Transmission(NamedTuple):
    """A frame, and how long after the start it is due."""

    due_s: float
    serial: int
    frame: bytes


def live_sequence(index: int) -> int:
    """The number of a session's record: from 1, and back to 1 after 65535, since 0 marks history."""
    return index % 0xFFFF + 1


@dataclass
class Summary:
    """`failures` counts the times that the server refused a frame or dropped a connection."""

    frames: int = 0
    acknowledgements: int = 0
    failures: int = 0
    seconds: float = 0.0
    trackers: set[int] = field(default_factory=set)
    acknowledged: set[int] = field(default_factory=set)


class _Link:
    def __init__(self, address: tuple[str, int], tcp: bool, summary: Summary) -> None:
        self._address = address
        self._tcp = tcp
        self._summary = summary
        self._selector = selectors.DefaultSelector()
        self._sockets: dict[int, socket.socket] = {}
        self._unread: dict[int, bytes] = {}
        self.error: OSError | None = None

    def send(self, serial: int, frame: bytes) -> None:
        lane = serial % SOCKETS
        # A socket reports an earlier failure in place of sending, so a frame gets a second try.
        for _ in range(2):
            try:
                (self._sockets.get(lane) or self._open(lane)).sendall(frame)
            except OSError as error:
                if not self._summary.frames:
                    raise
                self._fail(lane, error)
            else:
                self._summary.frames += 1
                self._summary.trackers.add(serial)
                return

    def listen(self, until: float, done: Callable[[], bool] = lambda: False) -> None:
        """Take in what has arrived, and go on doing so until that moment of the monotonic clock."""
        while not done():
            for key, _ in self._selector.select(max(0.0, until - time.monotonic())):
                self._receive(key.data)
            if time.monotonic() >= until:
                return

    def finish(self, until: float) -> None:
        """Let the server read to the end: closing on an unread reply would reset the connection."""
        if self._tcp:
            for connection in self._sockets.values():
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_WR)
            self.listen(until, lambda: not self._sockets)

    def close(self) -> None:
        for lane in list(self._sockets):
            self._close(lane)
        self._selector.close()

    def _open(self, lane: int) -> socket.socket:
        if self._tcp:
            opened = socket.create_connection(self._address, _TIMEOUT_S)
            opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            found = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)
            # Nothing tells which of a name's addresses has the server, and by default it is on IPv4.
            family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            opened = socket.socket(family, kind)
            opened.settimeout(_TIMEOUT_S)
            # A batch that the server stores is acknowledged all at once.
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        self._sockets[lane], self._unread[lane] = opened, b""
        self._selector.register(opened, selectors.EVENT_READ, lane)
        if not self._tcp:
            opened.connect(address)
        return opened

    def _receive(self, lane: int) -> None:
        try:
            data = self._sockets[lane].recv(65536)
        except OSError as error:
            self._fail(lane, error)
            return
        if self._tcp and not data:
            self._close(lane)
            return
        data, end = self._unread[lane] + data, 0
        for match in _ACKNOWLEDGEMENT.finditer(data):
            end = match.end()
            if match[1] is None:
                self._summary.acknowledgements += 1
            elif match[0] == tracker.acknowledgement(serial := int.from_bytes(match[1])):
                self._summary.acknowledgements += 1
                self._summary.acknowledged.add(serial)
        self._unread[lane] = data[end:][-_ACKNOWLEDGEMENT_SIZE:] if self._tcp else b""

    def _fail(self, lane: int, error: OSError) -> None:
        self._summary.failures += 1
        self.error = error
        if self._tcp and lane in self._sockets:
            self._close(lane)

    def _close(self, lane: int) -> None:
        closing = self._sockets.pop(lane)
        self._selector.unregister(closing)
        closing.close()


def send(
    transmissions: Iterable[Transmission],
    address: tuple[str, int],
    *,
    tcp: bool = False,
    rate: float = 1000,
    wait_s: float = 2,
) -> Summary:
    """Send each frame when it is due, but no more than `rate` a second. An interrupt ends the run early.

    It then waits up to `wait_s` for every tracker to be acknowledged. A server that goes away is tried
    again with each frame. Raises `OSError` for one that was never there.
    """
    summary = Summary()
    link = _Link(address, tcp, summary)
    began = allowed = time.monotonic()

    def never_there() -> bool:
        return link.error is not None and not summary.acknowledgements

    try:
        with suppress(KeyboardInterrupt):
            for due_s, serial, frame in transmissions:
                link.listen(max(began + due_s, allowed))
                allowed = max(allowed, time.monotonic() - _BURST_S) + 1 / rate
                link.send(serial, frame)
                if never_there() and time.monotonic() - began > _GIVE_UP_S:
                    break
            link.listen(
                time.monotonic() + wait_s, lambda: never_there() or summary.acknowledged >= summary.trackers
            )
            link.finish(time.monotonic() + wait_s)
    finally:
        link.close()
    if link.error and never_there():
        raise link.error
    summary.seconds = time.monotonic() - began
    return summary
