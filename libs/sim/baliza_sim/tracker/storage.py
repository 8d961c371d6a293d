"""A tracker's configuration and firmware: numbered blocks, erased to 0xFF."""

from functools import reduce
from operator import xor

BLOCK_SIZE = 256
BLOCKS = 0x300
_CONFIGURATION_BLOCKS = 256


class Storage:
    def __init__(self) -> None:
        self._blocks: dict[int, bytes] = {}

    def read(self, number: int) -> bytes:
        return self._blocks.get(number, b"").ljust(BLOCK_SIZE, b"\xff")

    def flash(self, number: int, data: bytes) -> None:
        if number < BLOCKS:
            self._blocks[number] = data

    def write(self, address: int, values: bytes) -> None:
        for place, value in enumerate(values, address):
            number, at = divmod(place, BLOCK_SIZE)
            block = self.read(number)
            self._blocks[number] = block[:at] + bytes([value]) + block[at + 1 :]

    def checksums(self, first: int, last: int) -> bytes:
        """The XOR of each block. 0 to 0 means the whole configuration."""
        numbers = range(first, min(last + 1, BLOCKS)) if first or last else range(_CONFIGURATION_BLOCKS)
        return bytes(reduce(xor, self.read(number)) for number in numbers)
