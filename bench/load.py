"""The load generator: a fleet that sends as fast as the system keeps up, from a process of its own."""

import socket
import time
from ctypes import c_longlong
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from pathlib import Path

from baliza_codec.tracker import position_frame

# The kernel cuts each send into this many datagrams, which leaves the cores to the system under test.
BURST = 50
UDP_SEGMENT = 103
# Sending pauses while this many positions are not yet rows, so the lag can't grow.
MOST_UNDER_WAY = 150_000
_BYTES = [bytes([value]) for value in range(256)]


def unread_bytes(port: int) -> int:
    for line in Path("/proc/net/udp").read_text().splitlines():
        _, local, _, _, queues, *_ = line.split()
        if local.endswith(f":{port:04X}"):
            return int(queues.partition(":")[2], 16)
    return 0


def _templates(trackers: int) -> list[tuple[bytes, bytes, int]]:
    """Each tracker's frame without its sequence and time, so that sending costs little."""
    templates = []
    for serial in range(1, trackers + 1):
        lat, lon = 42 + serial % 200 / 1000, -8 - serial // 200 % 200 / 1000
        frame = position_frame(serial, datetime.now(UTC), lat, lon, speed_kmh=50, course_deg=serial % 360)
        head, middle = frame[:9], frame[11:-5]
        templates.append((head, middle, reduce(xor, head + middle)))
    return templates


def send(port: int, buffer: int, trackers: int, seconds: float, sent: c_longlong, rows: c_longlong) -> None:
    templates = _templates(trackers)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.connect(("127.0.0.1", port))
        link.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(position_frame(1, datetime.now(UTC), 0, 0)))
        # The kernel charges about a kilobyte for each small datagram.
        room, most_unread = 0, min(buffer, 16 * 2**20)
        first, end = int(time.time()) - 86400, time.monotonic() + seconds
        for lap in range(65535):
            sequence, stamp = (lap + 1).to_bytes(2), (first + lap).to_bytes(4)
            check = reduce(xor, sequence + stamp)
            for start in range(0, trackers, BURST):
                while room < BURST or sent.value - rows.value > MOST_UNDER_WAY:
                    if time.monotonic() > end:
                        return
                    room = (most_unread - unread_bytes(port)) // 1024
                    if room < BURST or sent.value - rows.value > MOST_UNDER_WAY:
                        time.sleep(0.005)
                burst = templates[start : start + BURST]
                link.send(
                    b"".join(
                        [
                            head + sequence + middle + stamp + _BYTES[own ^ check]
                            for head, middle, own in burst
                        ]
                    )
                )
                sent.value += len(burst)
                room -= BURST
