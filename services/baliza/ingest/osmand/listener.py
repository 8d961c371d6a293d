"""The HTTP port, bounded in connections, sizes and time."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus

import h11

from baliza.ingest.osmand.receiver import Answer, Receiver
from baliza.ingest.osmand.settings import OsmandSettings

MOST_HEAD_BYTES = 8192
MOST_BODY_BYTES = 16_384
READ_BYTES = 4096
LINGER_SECONDS = 1
_TLS_HANDSHAKE = b"\x16\x03"


class _Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._http = h11.Connection(h11.SERVER, MOST_HEAD_BYTES)
        self._head_only = False
        self.source = str((writer.get_extra_info("peername") or ["unknown"])[0])
        # How the request began, for a rejection to show.
        self.opening = b""

    async def request(self) -> tuple[bytes, bytes] | None:
        """The query and the body, or None once the phone has hung up."""
        query, body, self.opening, self._head_only = b"", b"", b"", False
        while True:
            event = self._http.next_event()
            if event is h11.NEED_DATA:
                if self._http.they_are_waiting_for_100_continue:
                    self._writer.write(
                        self._http.send(h11.InformationalResponse(status_code=100, headers=[]))
                    )
                data = await self._reader.read(READ_BYTES)
                self.opening = self.opening or data.partition(b"\r\n")[0]
                self._http.receive_data(data)
            elif isinstance(event, h11.Request):
                query, self._head_only = event.target.partition(b"?")[2], event.method == b"HEAD"
            elif isinstance(event, h11.Data):
                if len(body := body + event.data) > MOST_BODY_BYTES:
                    raise h11.RemoteProtocolError(f"the body is above {MOST_BODY_BYTES} bytes", 413)
            else:
                return (query, body) if isinstance(event, h11.EndOfMessage) else None

    async def answer(self, answer: Answer) -> bool:
        """Returns whether another request may follow."""
        status, text = HTTPStatus(answer.status), answer.reason.encode()
        headers = [("Content-Length", str(len(text)))]
        if text:
            headers += [("Content-Type", "text/plain; charset=utf-8"), ("X-Content-Type-Options", "nosniff")]
        if status == HTTPStatus.SERVICE_UNAVAILABLE:
            headers.append(("Retry-After", "2"))
        if self._http.their_state is not h11.DONE:
            headers.append(("Connection", "close"))
        head = h11.Response(status_code=status, reason=status.phrase, headers=headers)
        parts = [head, h11.Data(b"" if self._head_only else text), h11.EndOfMessage()]
        self._writer.write(b"".join(self._http.send(part) or b"" for part in parts))
        await self._writer.drain()
        if self._http.our_state is self._http.their_state is h11.DONE:
            self._http.start_next_cycle()
            return True
        # Closing with input unread resets the connection, which can destroy the answer.
        self._writer.write_eof()
        async with asyncio.timeout(LINGER_SECONDS):
            while await self._reader.read(READ_BYTES):
                pass
        return False


class Listener:
    def __init__(self, settings: OsmandSettings, receiver: Receiver) -> None:
        self._settings = settings
        self._receiver = receiver
        self._open: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}
        # Those that aren't waiting for the log, the longest idle first.
        self._idle: dict[asyncio.StreamWriter, None] = {}

    @asynccontextmanager
    async def serving(self, port: socket.socket) -> AsyncIterator[None]:
        server = await asyncio.start_server(self._accept, sock=port.dup(), limit=READ_BYTES, backlog=1024)
        try:
            yield
        finally:
            server.close()
            tasks = list(self._open.values())
            for writer in list(self._open):
                self._drop(writer)
            await asyncio.gather(*tasks, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._open) >= self._settings.osmand_connections:
            # The newcomer may bring a call for help, so connections that say nothing can't keep it out.
            if not self._idle:
                writer.transport.abort()
                return
            self._drop(next(iter(self._idle)))
        self._idle[writer] = None
        self._open[writer] = asyncio.create_task(self._serve(_Connection(reader, writer), writer))

    def _drop(self, writer: asyncio.StreamWriter) -> None:
        self._idle.pop(writer, None)
        if (task := self._open.pop(writer, None)) and task is not asyncio.current_task():
            task.cancel()
        writer.transport.abort()

    async def _serve(self, connection: _Connection, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError, h11.LocalProtocolError):
                while answer := await self._exchange(connection, writer):
                    self._idle[writer] = None
                    async with asyncio.timeout(self._settings.osmand_request_seconds):
                        if not await connection.answer(answer):
                            break
        finally:
            self._drop(writer)

    async def _exchange(self, connection: _Connection, writer: asyncio.StreamWriter) -> Answer | None:
        try:
            async with asyncio.timeout(self._settings.osmand_request_seconds):
                request = await connection.request()
        except h11.RemoteProtocolError as error:
            reason = f"the request can't be read as HTTP: {str(error)[:200]}"
            if connection.opening.startswith(_TLS_HANDSHAKE):
                reason = "this port speaks plain HTTP: use http://, or put a TLS proxy in front"
            elif error.error_status_hint == HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE:
                reason = f"the address and headers are above {MOST_HEAD_BYTES} bytes"
            return self._receiver.refuse(
                error.error_status_hint, reason, connection.opening, connection.source
            )
        if request is None:
            return None
        del self._idle[writer]
        return await self._receiver.hear(*request, connection.source)
