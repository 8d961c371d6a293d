"""The load generator: a fleet that drives east, sending from a process of its own."""

import socket
import time
from ctypes import c_longlong
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from baliza_codec.tracker import position_frame

# The kernel cuts each send into this many datagrams, which leaves the cores to the system under test.
BURST = 50
UDP_SEGMENT = 103
PAUSE_SECONDS = 0.02
# The fleet is spread over one degree each way from here.
SOUTH, WEST = 42, 8
# In thousandths of a minute: about 14 m.
STEP = 10
_FRAME = position_frame(1, datetime.now(UTC), SOUTH, WEST, speed_kmh=50, course_deg=88)


@dataclass(frozen=True)
class Fleet:
    """Each tracker's records are `step_seconds` apart, from the Unix time `began`."""

    trackers: int
    began: int
    step_seconds: int = 1


@dataclass(frozen=True)
class Pace:
    """Sending ends after `seconds`, or at a `total`. It pauses while `under_way` are not yet rows."""

    seconds: float = 86_400
    total: int = 2**62
    rate: float = 10**9
    under_way: int = 250_000


def unread_bytes(port: int) -> int:
    for line in Path("/proc/net/udp").read_text().splitlines():
        _, local, _, _, queues, *_ = line.split()
        if local.endswith(f":{port:04X}"):
            return int(queues.partition(":")[2], 16)
    return 0


def lap_of(fleet: Fleet, lap: int) -> bytes:
    """Every tracker's frame, joined. One in a thousand is speeding."""
    count, serials = fleet.trackers, np.arange(1, fleet.trackers + 1)
    north, east = np.random.default_rng(0).integers(60_000, size=(2, count))
    frames = np.tile(np.frombuffer(_FRAME, np.uint8), (count, 1))
    for at, size, values in (
        (3, 4, serials),
        (9, 2, lap % 0xFFFF + 1),
        (14, 2, north),
        (17, 2, (east + lap * STEP) % 60_000),
        (20, 1, np.where(serials % 1000, 27, 70)),
        (22, 4, fleet.began + lap * fleet.step_seconds),
    ):
        frames[:, at : at + size] = np.asarray(values, f">u{size}").reshape(-1, 1).view(np.uint8)
    frames[:, -1] = np.bitwise_xor.reduce(frames[:, :-1], axis=1)
    return frames.tobytes()


def connect(port: int) -> socket.socket:
    """A fleet keeps one socket, so that no tracker's address changes between sendings."""
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    link.connect(("127.0.0.1", port))
    link.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(_FRAME))
    return link


def send(
    link: socket.socket, buffer: int, fleet: Fleet, pace: Pace, sent: c_longlong, allowed: c_longlong
) -> None:
    """Goes on from `sent`, and never past `allowed`."""
    port, size = link.getpeername()[1], len(_FRAME)
    began, first, lap, frames, room = time.monotonic(), sent.value, -1, b"", 0
    while (elapsed := time.monotonic() - began) < pace.seconds and sent.value < pace.total:
        until = min(pace.total, allowed.value, first + int(elapsed * pace.rate))
        if until > room:
            # The kernel charges about a kilobyte for each small datagram.
            room = sent.value + (buffer // 2 - unread_bytes(port)) // 1024
            until = min(until, room)
        while sent.value < until:
            due, index = divmod(sent.value, fleet.trackers)
            if due != lap:
                lap, frames = due, lap_of(fleet, due)
            count = min(BURST, until - sent.value)
            sent.value += link.send(frames[index * size : (index + count) * size]) // size
        time.sleep(PAUSE_SECONDS)
