"""A frame's checksum: an XOR, or a CRC-16 whose polynomial the specification doesn't give."""

from binascii import crc_hqx
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Checksum:
    """`update` takes more bytes into a running value, which begins at `initial` and ends XORed by `mask`."""

    size: int
    update: Callable[[bytes, int], int]
    initial: int = 0
    mask: int = 0

    def of(self, data: bytes) -> int:
        return self.update(data, self.initial) ^ self.mask


def xor(data: bytes, value: int = 0) -> int:
    for byte in data:
        value ^= byte
    return value


def _reflected(polynomial: int) -> Callable[[bytes, int], int]:
    table = []
    for entry in range(256):
        for _ in range(8):
            entry = entry >> 1 ^ (polynomial if entry & 1 else 0)
        table.append(entry)

    def update(data: bytes, value: int) -> int:
        for byte in data:
            value = value >> 8 ^ table[(value ^ byte) & 0xFF]
        return value

    return update


XOR = Checksum(1, xor)
DEFAULT_CRC = "ccitt-false"
_CRCS = {
    DEFAULT_CRC: Checksum(2, crc_hqx, 0xFFFF),
    "xmodem": Checksum(2, crc_hqx),
    "kermit": Checksum(2, _reflected(0x8408)),
    "x25": Checksum(2, _reflected(0x8408), 0xFFFF, 0xFFFF),
    "arc": Checksum(2, _reflected(0xA001)),
    "modbus": Checksum(2, _reflected(0xA001), 0xFFFF),
}
CRC_NAMES: tuple[str, ...] = tuple(_CRCS)


def crc_named(name: str) -> Checksum:
    if name not in _CRCS:
        raise ValueError(f"{name!r} is not a known CRC: use one of {', '.join(CRC_NAMES)}")
    return _CRCS[name]
