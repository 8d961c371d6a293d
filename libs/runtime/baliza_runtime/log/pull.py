"""Pulls one stream in order. The reader keeps its own place, so NATS's consumer can always be made anew."""

import asyncio
import json
import secrets
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime
from typing import Self

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.js import api

from baliza_codec.events import Stream
from baliza_runtime.backoff import Backoff
from baliza_runtime.log.connection import IMPORTED_HEADER, NATS_FAULTS, Link, Log
from baliza_runtime.log.messages import Message
from baliza_runtime.log.streams import Extent, stream_name, subject
from baliza_runtime.tasks import wait_at_most

PULL_SECONDS = 3
SILENCE_SECONDS = PULL_SECONDS + 3
ABANDONED_SECONDS = 60


class _Consumer:
    """A short-lived JetStream consumer with one pull request at a time.

    nats-py's own `fetch` has no limit in bytes, and can't tell a lost consumer from an idle one.
    """

    def __init__(self, link: Link, name: str, stream: Stream, budget: int) -> None:
        self.link = link
        self._name = name
        self._stream = stream
        self._budget = max(budget, link.client.max_payload + 4096)
        self._inbox = link.client.new_inbox()
        self._subscription: Subscription | None = None
        self._address = ""
        self._pulls = self._delivered = self._credit = 0
        self._arrived: list[Message] = []
        self._changed = asyncio.Event()
        self._broken: str | None = None
        self.pending = 0

    async def start(
        self, domain: str, after: int, since: datetime | None, kinds: Collection[str] | None
    ) -> None:
        self.link.lost.add_done_callback(self._link_lost)
        self._subscription = await self.link.client.subscribe(f"{self._inbox}.*", cb=self._hear)
        config = api.ConsumerConfig(
            name=f"{self._name}-{secrets.token_hex(4)}",
            deliver_policy=api.DeliverPolicy.BY_START_TIME if since else api.DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=None if since else after + 1,
            opt_start_time=since,
            ack_policy=api.AckPolicy.NONE,
            filter_subjects=[subject(domain, self._stream, kind, "*") for kind in kinds] if kinds else None,
            inactive_threshold=ABANDONED_SECONDS,
            mem_storage=True,
            num_replicas=1,
        )
        name = stream_name(domain, self._stream)
        self.pending = (await self.link.jetstream.add_consumer(name, config)).num_pending or 0
        self._address = f"{name}.{config.name}"

    async def stop(self) -> None:
        self.link.lost.remove_done_callback(self._link_lost)
        with suppress(*NATS_FAULTS):
            if self._subscription:
                await self._subscription.unsubscribe()
            if self._address:
                await self.link.client.publish(f"$JS.API.CONSUMER.DELETE.{self._address}", reply=self._inbox)

    async def take(self) -> list[Message]:
        """All that is there, up to the budget; nothing if a pull ran out on an idle stream."""
        if not self._arrived:
            await self._pull()
        while not self._broken and self._credit > 0 and not (self._arrived and self.pending == 0):
            self._changed.clear()
            if not await wait_at_most(self._changed, SILENCE_SECONDS):
                self._broken = "NATS did not answer a pull"
        if self._broken:
            raise ConnectionError(self._broken)
        if self._arrived:
            # The next batch travels while the caller works on this one.
            await self._pull()
        messages, self._arrived = self._arrived, []
        return messages

    async def _pull(self) -> None:
        if self._credit <= 0:
            self._pulls += 1
            self._credit = self._budget
            request = {"batch": 1_000_000, "max_bytes": self._budget, "expires": PULL_SECONDS * 10**9}
            await self.link.client.publish(
                f"$JS.API.CONSUMER.MSG.NEXT.{self._address}",
                json.dumps(request).encode(),
                reply=f"{self._inbox}.{self._pulls}",
            )

    def _link_lost(self, _: object) -> None:
        self._broken = "the connection to NATS was lost"
        self._changed.set()

    async def _hear(self, raw: Msg) -> None:
        self._changed.set()
        headers = raw.headers or {}
        if not raw.reply:
            status, reason = headers.get("Status"), headers.get("Description", "")
            if status != "408" and "MaxBytes" not in reason:
                self._broken = f"NATS ended the consumer: {status} {reason}"
            elif raw.subject == f"{self._inbox}.{self._pulls}":
                self._credit = 0
                if status == "408" and self.pending:
                    # Either they expired or NATS is slow, and only a new consumer can tell which.
                    self._broken = "a pull ran out with messages waiting"
            return
        metadata = raw.metadata
        self._delivered += 1
        if metadata.sequence.consumer != self._delivered:
            self._broken = "a message was lost on its way from NATS"
            return
        # A pull that is filled to the byte ends without a status, so count a little more than NATS does.
        overhead = 32 + sum(len(name) + len(value) + 4 for name, value in headers.items())
        self._credit -= len(raw.subject) + len(raw.reply) + len(raw.data) + overhead
        self.pending = metadata.num_pending
        kind = raw.subject.split(".")[3]
        imported = IMPORTED_HEADER in headers
        self._arrived.append(Message(self._stream, metadata.sequence.stream, kind, raw.data, imported))


class Pull:
    """The messages after a sequence, or stored since a time: each once and in order, across any fault."""

    def __init__(
        self,
        log: Log,
        stream: Stream,
        after: int,
        kinds: Collection[str] | None = None,
        budget: int = 0,
        since: datetime | None = None,
    ) -> None:
        self._log = log
        self._stream = stream
        self._kinds = kinds
        self._budget = budget
        self._since = since
        self._marker = log.progress.marker(stream)
        self._consumer: _Consumer | None = None
        self._backoff = Backoff(f"reading the {stream} stream")
        self.after = after
        # Whether the last fetch reached the end of the stream.
        self.caught_up = False
        # The stream as it was when the present consumer began.
        self.extent: Extent | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._marker.lag, self._marker.busy_since = 0, None
        await self._discard()

    async def fetch(self) -> list[Message]:
        """Waits out any fault. An idle stream gives nothing: at once at first, then every few seconds."""
        self._marker.busy_since = None
        while True:
            try:
                messages = await self._fetch()
            except NATS_FAULTS as error:
                self.caught_up = False
                await self._discard()
                await self._backoff.failed(error)
                continue
            self._backoff.succeeded()
            if messages:
                self.after = messages[-1].sequence
                self._marker.busy_since = time.monotonic()
            return messages

    async def _fetch(self) -> list[Message]:
        consumer = self._consumer
        if consumer is None:
            link = await self._log.link()
            consumer = self._consumer = _Consumer(link, self._log.name, self._stream, self._budget)
            await link.call(
                consumer.start(
                    self._log.settings.domain, self.after, None if self.after else self._since, self._kinds
                )
            )
            self.extent = await self._log.extent(self._stream)
            if consumer.pending == 0 or self.extent.last < self.after:
                self.caught_up = True
                return []
        messages = await consumer.take()
        self.caught_up = consumer.pending == 0
        self._marker.lag = consumer.pending
        return messages

    async def _discard(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer:
            await consumer.stop()
