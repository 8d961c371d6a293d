"""The connection to NATS, renewed for as long as the process lives."""

import asyncio
import secrets
import ssl
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import nats.errors
from nats.aio.client import Client
from prometheus_client import Gauge

from baliza_codec.errors import UserError
from baliza_codec.events import Stream
from baliza_runtime.log import tls
from baliza_runtime.log.consumer_lag import ConsumerLag
from baliza_runtime.log.store_failures import StoreFailures
from baliza_runtime.log.streams import Extent, ensure_streams, stream_name
from baliza_runtime.settings import Settings
from baliza_runtime.system.backoff import Backoff
from baliza_runtime.system.diagnostics import without_password
from baliza_runtime.system.tasks import background, wait_at_most

T = TypeVar("T")

# Time-outs are OSErrors too.
NATS_FAULTS = (nats.errors.Error, OSError)
REQUEST_SECONDS = 10
# A request to a node that has just died is never answered, though the connection stays up.
CLUSTER_REQUEST_SECONDS = 3
WATCH_SECONDS = 0.5
IMPORTED_HEADER = "Baliza-Imported"

CONNECTED = Gauge("baliza_nats_connected", "1 while the log can be reached")


class Link:
    """One connection. Once lost it is never used again, so no state of nats-py outlives a fault."""

    def __init__(self, request_seconds: float = REQUEST_SECONDS) -> None:
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=request_seconds)
        self.lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def connect(self, url: str, name: str, context: ssl.SSLContext | None = None) -> None:
        async def closed() -> None:
            self.drop()

        async def ignore(_: Exception) -> None:
            """Every error that matters also fails a call or closes the client."""

        await self.client.connect(
            [each.strip() for each in url.split(",")],
            tls=context,
            name=name,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            ping_interval=2,
            max_outstanding_pings=4,
            closed_cb=closed,
            error_cb=ignore,
        )

    @property
    def server_id(self) -> str:
        """New at each start of the server. nats-py has no public name for it."""
        return str(self.client._server_info["server_id"])

    def drop(self) -> None:
        if not self.lost.done():
            self.lost.set_result(None)

    async def ended(self) -> None:
        """nats-py's callback can't be relied on: it never comes if the last write fails, and over TLS it
        comes only after waiting 30 s for a frozen server's goodbye."""
        while self.client.is_connected and not self.lost.done():
            await asyncio.wait([self.lost], timeout=WATCH_SECONDS)

    async def call(self, request: Coroutine[Any, Any, T]) -> T:
        """Fails as soon as the connection does, instead of at the request's time-out."""
        task = asyncio.ensure_future(request)
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        try:
            either: list[asyncio.Future[Any]] = [task, self.lost]
            await asyncio.wait(either, timeout=REQUEST_SECONDS + 1, return_when="FIRST_COMPLETED")
            if not task.done() or task.cancelled():
                raise ConnectionError("the connection to NATS was lost")
            return task.result()
        finally:
            task.cancel()


class Log:
    """One domain's log."""

    def __init__(self, settings: Settings, name: str) -> None:
        self.settings = settings
        self.name = name
        self.progress = ConsumerLag(name)
        self._url = settings.require("nats_url")
        self._tls = tls.context_of(settings)
        self._link: Link | None = None
        self._up = asyncio.Event()
        self._backoff = Backoff("connecting to NATS", longest=1.0)
        self._refusals = StoreFailures()

    @classmethod
    @asynccontextmanager
    async def open(cls, settings: Settings, name: str, apply_limits: bool = False) -> AsyncIterator["Log"]:
        """Returns at once, and connects in the background."""
        log = cls(settings, name)
        async with background("nats", log._stay_connected(apply_limits)):
            yield log

    def fault(self) -> str | None:
        if self._link and not self._link.lost.done():
            return None
        return f"NATS at {without_password(self._url)} can't be used: {self._backoff.fault or 'connecting'}"

    def store_fault(self) -> str | None:
        """Why NATS, though connected, has kept refusing a message."""
        return None if self.fault() else self._refusals.fault()

    async def require(self, seconds: float = 3) -> None:
        """For commands, which should fail rather than wait."""
        if not await wait_at_most(self._up, seconds):
            raise UserError(f"{self.fault()}: check that it runs, and BALIZA_NATS_URL")

    async def link(self) -> Link:
        while not self._link or self._link.lost.done():
            self._up.clear()
            await self._up.wait()
        return self._link

    async def extent(self, stream: Stream) -> Extent:
        link = await self.link()
        info = await link.call(link.jetstream.stream_info(stream_name(self.settings.domain, stream)))
        if info.cluster and (info.config.num_replicas or 1) > 1 and not info.cluster.leader:
            # Any replica may answer then, however far behind it is.
            raise ConnectionError(f"the {stream} stream has no leader: most of its nodes must be up")
        return Extent.of(info)

    async def store(self, subject: str, payload: bytes, imported: bool = False, key: str = "") -> int:
        """Returns the message's sequence once JetStream has it, retrying under one id until then."""
        headers = {"Nats-Msg-Id": key or secrets.token_hex(12)} | ({IMPORTED_HEADER: "1"} if imported else {})
        backoff = Backoff("storing events")
        with self._refusals.attempt(subject) as attempt:
            while True:
                link = await self.link()
                try:
                    stored = await link.call(link.jetstream.publish(subject, payload, headers=headers))
                except NATS_FAULTS as error:
                    attempt.error = error
                    await backoff.failed(error)
                else:
                    backoff.succeeded()
                    return stored.seq

    async def _stay_connected(self, apply_limits: bool) -> None:
        while True:
            link = Link(CLUSTER_REQUEST_SECONDS if self.settings.nats_replicas > 1 else REQUEST_SECONDS)
            try:
                await link.connect(self._url, f"baliza {self.name}", self._tls)
                await link.call(ensure_streams(link.jetstream, self.settings, apply_limits, link.server_id))
                self._backoff.succeeded()
                self._refusals.reconnected()
                self._link = link
                self._up.set()
                CONNECTED.set(1)
                await link.ended()
                fault: Exception = link.client.last_error or ConnectionError("the connection was closed")
            except (*NATS_FAULTS, ValueError) as error:
                fault = tls.explained(link.client.last_error or error, secure=self._tls is not None)
            finally:
                self._up.clear()
                CONNECTED.set(0)
                link.drop()
                with suppress(Exception):
                    async with asyncio.timeout(1):
                        await link.client.close()
            await self._backoff.failed(fault)
