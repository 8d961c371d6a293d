"""A device's end of a UDP link."""

import asyncio
import socket


class UdpPeer:
    """`host` may be any loopback address, for protocols that know a device by its address."""

    def __init__(self, port, host="127.0.0.1"):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((host, 0))
        self.socket.setblocking(False)
        self._server = ("127.0.0.1", port)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, *datagrams):
        for datagram in datagrams:
            self.socket.sendto(datagram, self._server)

    async def receive(self):
        async with asyncio.timeout(60):
            return await asyncio.get_running_loop().sock_recv(self.socket, 65535)

    def waiting(self):
        """What has arrived so far."""
        found = []
        while True:
            try:
                found.append(self.socket.recv(65535))
            except BlockingIOError:
                return found
