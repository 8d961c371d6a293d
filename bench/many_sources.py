"""Sends datagrams to a loopback port, each from a loopback address of its own, many in a system call."""

import ctypes
import os
import socket
import struct

import numpy as np
from numpy.typing import NDArray

IP_PKTINFO = 8
FIRST_ADDRESS = 0x7F01_0000  # 127.1.0.0
MOST_IN_A_CALL = 1024

_send = ctypes.CDLL(None, use_errno=True).sendmmsg
_send.argtypes = (ctypes.c_int, ctypes.c_void_p, ctypes.c_uint, ctypes.c_int)
# struct cmsghdr with a struct in_pktinfo, as 64-bit Linux lays them out.
_CONTROL = np.dtype("u8, i4, i4, i4, >u4, u4, u4")


def open_socket() -> socket.socket:
    """A fleet keeps one, so that no tracker's port changes. It hears only loopback, at any address."""
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    link.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
    link.bind(("", 0))
    return link


def send(link: socket.socket, port: int, frames: NDArray[np.uint8], sources: NDArray[np.int64]) -> None:
    """Sends each row of `frames` from the address with that number."""
    frames, (count, size) = np.ascontiguousarray(frames), frames.shape
    target = ctypes.create_string_buffer(
        struct.pack("=H", socket.AF_INET) + struct.pack("!H4s8x", port, socket.inet_aton("127.0.0.1"))
    )
    controls = np.full(count, np.array((28, socket.IPPROTO_IP, IP_PKTINFO, 0, 0, 0, 0), _CONTROL))
    controls["f4"] = FIRST_ADDRESS + sources
    places = np.arange(count)
    # struct iovec, and struct mmsghdr.
    vectors, headers = np.full((count, 2), size), np.zeros((count, 8), np.int64)
    vectors[:, 0] = frames.ctypes.data + places * size
    headers[:, :6] = ctypes.addressof(target), 16, 0, 1, 0, _CONTROL.itemsize
    headers[:, 2] = vectors.ctypes.data + places * vectors.strides[0]
    headers[:, 4] = controls.ctypes.data + places * _CONTROL.itemsize
    done = 0
    while done < count:
        sent = _send(link.fileno(), headers[done:].ctypes.data, min(MOST_IN_A_CALL, count - done), 0)
        if sent < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        done += sent
