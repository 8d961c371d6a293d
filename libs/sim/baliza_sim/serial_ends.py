"""The device's end of a serial line: a pseudo-terminal, or a TCP listener such as a bridge has."""

import asyncio
import os
import tty
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from typing import NamedTuple

# What nobody takes is held up to this, and then lost, as in a real bridge.
MOST_HELD_BYTES = 4096


class SerialEnd(NamedTuple):
    """`url` is what the other end opens."""

    url: str
    send: Callable[[bytes], None]


@asynccontextmanager
async def pseudo_terminal(hear: Callable[[bytes], object]) -> AsyncIterator[SerialEnd]:
    # The far side stays open here too, so that the terminal outlives each program that opens it.
    near, far = os.openpty()
    loop = asyncio.get_running_loop()

    def read() -> None:
        with suppress(BlockingIOError):
            hear(os.read(near, MOST_HELD_BYTES))

    def send(data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(near, data)

    try:
        tty.setraw(far)
        os.set_blocking(near, False)
        loop.add_reader(near, read)
        yield SerialEnd(os.ttyname(far), send)
    finally:
        loop.remove_reader(near)
        os.close(near)
        os.close(far)


@asynccontextmanager
async def tcp_listener(hear: Callable[[bytes], object], host: str, port: int) -> AsyncIterator[SerialEnd]:
    """One client at a time: a new one takes over, and gets what was sent while there was none."""
    client: asyncio.StreamWriter | None = None
    held = b""

    def send(data: bytes) -> None:
        nonlocal held
        if client is None or client.is_closing():
            held = (held + data)[-MOST_HELD_BYTES:]
        elif client.transport.get_write_buffer_size() < MOST_HELD_BYTES:
            client.write(data)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        nonlocal client, held
        if client:
            client.close()
        client, waiting, held = writer, held, b""
        with closing(writer), suppress(OSError, asyncio.CancelledError):
            writer.write(waiting)
            while data := await reader.read(MOST_HELD_BYTES):
                hear(data)

    with closing(await asyncio.start_server(serve, host, port)) as server:
        try:
            address = f"[{host}]" if ":" in host else host
            yield SerialEnd(f"socket://{address}:{server.sockets[0].getsockname()[1]}", send)
        finally:
            if client:
                client.close()
