"""The load generator, which sends a fleet's frames from a process of its own."""

import socket
import time
from ctypes import c_longlong
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from bench import many_sources
from bench.frames import REPEAT_EVERY, Fleet, lap_of, serials_of

PAUSE_SECONDS = 0.02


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


def send(
    link: socket.socket,
    port: int,
    buffer: int,
    fleet: Fleet,
    pace: Pace,
    sent: c_longlong,
    allowed: c_longlong,
) -> None:
    """Goes on from `sent`, and never past `allowed`. Both count positions, and leave the repeats out."""
    serials, frames_of = serials_of(fleet), lru_cache(2)(partial(lap_of, fleet))
    began, first, room = time.monotonic(), sent.value, 0
    while (elapsed := time.monotonic() - began) < pace.seconds and sent.value < pace.total:
        until = min(pace.total, allowed.value, first + int(elapsed * pace.rate))
        if until > room:
            # The kernel charges about a kilobyte for each small datagram.
            room = sent.value + (buffer // 2 - unread_bytes(port)) // 1024
            until = min(until, room)
        while sent.value < until:
            lap, start = divmod(sent.value, fleet.trackers)
            places = np.arange(start, min(start + until - sent.value, fleet.trackers))
            repeated = places[(lap * fleet.trackers + places + 1) % REPEAT_EVERY == 0]
            before = frames_of(lap - 1)[repeated] if lap else None
            many_sources.send(link, port, frames_of(lap)[places], serials[places])
            if before is not None:
                many_sources.send(link, port, before, serials[repeated])
            sent.value += len(places)
        time.sleep(PAUSE_SECONDS)
