"""Reads many datagrams in one system call. Python has no `recvmmsg`, so this calls the C library's."""

import ctypes
import mmap
import socket
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

# (host, port), with two more members for IPv6.
Address: TypeAlias = tuple[Any, ...]
Datagram: TypeAlias = tuple[bytes, Address]

# Only the pages that datagrams reach take memory. The odd size spreads the slots over the CPU's cache.
SLOT_BYTES = 2**16 + 64
NAME_BYTES = 28
MOST_ADDRESSES = 50_000

_receive = ctypes.CDLL(None).recvmmsg
_receive.argtypes = (ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int, ctypes.c_void_p)
# struct iovec; and struct mmsghdr, of which only the last field, the datagram's size, is read back.
_VECTOR = struct.Struct("PN")
_HEADER = struct.Struct("PIPNPNi0PI0P")
_SIZE_AT = struct.calcsize("PIPNPNi0P")


def _address_of(buffer: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(buffer))


@dataclass(slots=True)
class Burst:
    """Datagrams where the kernel left them: one in each `SLOT_BYTES` of `slots`."""

    slots: mmap.mmap
    sizes: memoryview
    # As the kernel names them, which is quicker to compare than to make into an address.
    senders: tuple[bytes, ...]
    address_of: Callable[[bytes], Address]

    def __len__(self) -> int:
        return len(self.senders)

    def __getitem__(self, index: int) -> Datagram:
        at = index * SLOT_BYTES
        return self.slots[at : at + self.sizes[index]], self.address_of(self.senders[index])

    def __iter__(self) -> Iterator[Datagram]:
        return map(self.__getitem__, range(len(self.senders)))


class BurstReader:
    def __init__(self, port: socket.socket, most: int) -> None:
        self._port = port
        self._most = most
        self._data = mmap.mmap(-1, most * SLOT_BYTES, mmap.MAP_PRIVATE)
        self._names = bytearray(most * NAME_BYTES)
        self._vectors = bytearray(most * _VECTOR.size)
        self._headers = bytearray(most * _HEADER.size)
        data, names, vectors = map(_address_of, (self._data, self._names, self._vectors))
        for slot in range(most):
            _VECTOR.pack_into(self._vectors, slot * _VECTOR.size, data + slot * SLOT_BYTES, SLOT_BYTES)
            name, vector = names + slot * NAME_BYTES, vectors + slot * _VECTOR.size
            _HEADER.pack_into(self._headers, slot * _HEADER.size, name, NAME_BYTES, vector, 1, 0, 0, 0, 0)
        self._sizes = memoryview(self._headers).cast("I")[_SIZE_AT // 4 :: _HEADER.size // 4]
        self._addresses: dict[bytes, Address] = {}

    def read(self) -> list[Datagram]:
        """What is waiting, as `recvfrom` would give it. Nothing after an error."""
        return list(self.read_in_place())

    def read_in_place(self) -> Burst:
        """The same, which is good only until the next read."""
        count = _receive(
            self._port.fileno(), _address_of(self._headers), self._most, socket.MSG_DONTWAIT, None
        )
        count = max(0, count)
        senders = struct.unpack_from(f"{NAME_BYTES}s" * count, self._names)
        return Burst(self._data, self._sizes[:count], senders, self._address)

    def _address(self, sender: bytes) -> Address:
        return self._addresses.get(sender) or self._learn(sender)

    def _learn(self, name: bytes) -> Address:
        port, flow = struct.unpack_from("!HI", name, 2)
        address: Address = (socket.inet_ntoa(name[4:8]), port)
        if self._port.family == socket.AF_INET6:
            address = (
                socket.inet_ntop(socket.AF_INET6, name[8:24]),
                port,
                flow,
                *struct.unpack_from("I", name, 24),
            )
        if len(self._addresses) >= MOST_ADDRESSES:
            self._addresses.clear()
        self._addresses[name] = address
        return address
