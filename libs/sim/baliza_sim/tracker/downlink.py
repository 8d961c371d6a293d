"""Reads what a server sends. It shares nothing with the codec, so that a mistake in either shows."""

from contextlib import suppress
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from typing import NamedTuple

HISTORY, WRITE, SERIAL_PORT, RESET, CHANGE_SERIAL, CHECKSUMS = 0xE1, 0xE2, 0xE5, 0xE8, 0xE9, 0xEA
FLASH_BLOCK, FLASH_END, READ_BLOCKS, AT, ACKNOWLEDGEMENT = 0xEB, 0xEC, 0xED, 0xEE, 0xEF
SHUTDOWN, CONFIRM_SHUTDOWN, SET_CLOCK, CANCEL_SHUTDOWN = 0xF0, 0xF2, 0xF7, 0xF9

# What a one-byte length of 0 stands for.
_SIZES = {
    HISTORY: 10, WRITE: 3, RESET: 1, CHANGE_SERIAL: 4, CHECKSUMS: 4, FLASH_END: 4, READ_BLOCKS: 2, AT: 68,
    ACKNOWLEDGEMENT: 0, SHUTDOWN: 6, CONFIRM_SHUTDOWN: 6, SET_CLOCK: 4, CANCEL_SHUTDOWN: 4,
}  # fmt: skip
# The commands with a two-byte length, and the least that each holds.
_LONG = {SERIAL_PORT: 1, FLASH_BLOCK: 2}
_BARE_ACKNOWLEDGEMENT = bytes.fromhex("EF000000EF")
_SHORTEST, _LONGEST = 10, 1465


class Command(NamedTuple):
    """Serial 0 means whichever tracker receives it."""

    serial: int
    code: int
    body: bytes


def split(stream: bytes) -> tuple[list[bytes], bytes]:
    """The whole frames at the front of a stream, and the rest. Bytes that begin no frame are passed over."""
    frames, at = [], 0
    while len(stream) - at >= len(_BARE_ACKNOWLEDGEMENT):
        size = 3 + int.from_bytes(stream[at + 1 : at + 3])
        if stream.startswith(_BARE_ACKNOWLEDGEMENT, at):
            size = len(_BARE_ACKNOWLEDGEMENT)
        elif stream[at] or not _SHORTEST <= size <= _LONGEST:
            at += 1
            continue
        if at + size > len(stream):
            break
        frames.append(stream[at : at + size])
        at += size
    return frames, stream[at:]


def parse(frame: bytes) -> Command | None:
    """None for anything but one known command in a good frame."""
    if frame == _BARE_ACKNOWLEDGEMENT:
        return Command(0, ACKNOWLEDGEMENT, b"")
    if not _SHORTEST <= len(frame) <= _LONGEST or frame[0] or reduce(xor, frame):
        return None
    if int.from_bytes(frame[1:3]) not in (0, len(frame) - 3):
        return None
    code = frame[7]
    if code in _LONG:
        least, length, body = _LONG[code], int.from_bytes(frame[8:10]), frame[10:-1]
    elif code in _SIZES:
        least, length, body = _SIZES[code], frame[8] or _SIZES[code], frame[9:-1]
    else:
        return None
    return Command(int.from_bytes(frame[3:7]), code, body) if least <= length == len(body) else None


def calendar_seconds(field: bytes) -> int | None:
    """The Unix time of a packed date, if there is such a date."""
    bits, parts = int.from_bytes(field), []
    for width in (6, 6, 5, 5, 4, 6):
        bits, part = divmod(bits, 1 << width)
        parts.append(part)
    second, minute, hour, day, month, year = parts
    with suppress(ValueError):
        return int(datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    return None
