"""Sends what is due. Each channel has its own outbox and tasks, so a dead one delays no other."""

import asyncio
from collections.abc import Coroutine, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import structlog
from prometheus_client import Counter

from baliza.alerting import notices
from baliza.alerting.channels import ChannelError, Sender
from baliza.alerting.escalation import Delivery, Escalation
from baliza.alerting.fleet import Fleet
from baliza.alerting.outbox import Outbox
from baliza_codec.events.alerts import ChannelTested, ChannelTestRequested
from baliza_codec.registry.channels import ChannelEntry
from baliza_runtime.log.feed import Origin
from baliza_runtime.log.publisher import Publisher
from baliza_runtime.tasks import end, wait_at_most

TICK_SECONDS = 0.1
TEST_WORTH = timedelta(seconds=30)
MOST_TESTS_AT_ONCE = 20

logger = structlog.get_logger()

NOTIFICATIONS = Counter("baliza_notifications_total", "Messages to channels", ["outcome"])


class Notifier:
    def __init__(
        self,
        escalation: Escalation,
        sender: Sender,
        channels: Mapping[str, ChannelEntry],
        fleet: Fleet,
        publisher: Publisher,
        digest_seconds: float,
    ) -> None:
        self._escalation = escalation
        self._sender = sender
        self._channels = channels
        self._fleet = fleet
        self._publisher = publisher
        self._digest_seconds = digest_seconds
        self._outboxes: dict[str, Outbox] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._testing = asyncio.Semaphore(MOST_TESTS_AT_ONCE)
        self._wake = asyncio.Event()

    def review(self, *alerts: str) -> None:
        self._escalation.review(*alerts)
        self._wake.set()

    async def run(self, grace_seconds: float) -> None:
        try:
            while True:
                await wait_at_most(self._wake, TICK_SECONDS)
                self._wake.clear()
                now = datetime.now(UTC)
                for delivery in self._escalation.due(now):
                    if delivery.channel not in self._outboxes:
                        self._outboxes[delivery.channel] = Outbox(self._digest_seconds)
                    self._outboxes[delivery.channel].add(delivery)
                for outbox in self._outboxes.values():
                    while taken := outbox.take(now):
                        self._start(self._deliver(outbox, taken))
        finally:
            # A message that is cut off now would be sent again after the restart.
            try:
                if self._tasks:
                    await asyncio.wait(self._tasks, timeout=grace_seconds)
            finally:
                await end(*self._tasks)

    def test(self, request: ChannelTestRequested, origin: Origin) -> None:
        async def answer() -> None:
            async with self._testing:
                notice = notices.trial_notice(request.id, request.channel, datetime.now(UTC))
                error = await self._send(request.channel, notice)
            now = datetime.now(UTC)
            self._publisher.submit(
                [ChannelTested(time=now, received=now, id=request.id, channel=request.channel, error=error)]
            )

        if not (origin.imported or self._testing.locked()) and datetime.now(UTC) - request.time < TEST_WORTH:
            self._start(answer())

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work, name="notify")
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _deliver(self, outbox: Outbox, taken: list[Delivery]) -> None:
        now, channel, names = datetime.now(UTC), taken[0].channel, self._fleet.name_of
        owed = [(each, alert) for each in taken if (alert := self._escalation.still_owed(each, now))]
        items = [(alert, delivery.round) for delivery, alert in owed]
        error = None
        try:
            if len(items) > 1:
                error = await self._send(channel, notices.digest_notice(items, channel, now, names))
            elif items:
                vehicle = self._fleet.vehicle_name(items[0][0].vehicle)
                error = await self._send(
                    channel, notices.alert_notice(*items[0], channel, now, names, vehicle)
                )
        except Exception as fault:
            logger.exception("a notification could not be made", channel=channel)
            error = f"an unexpected {type(fault).__name__}"
        now = datetime.now(UTC)
        for delivery, _ in owed:
            self._escalation.finish(delivery, error, now, len(owed) if len(owed) > 1 else 0)
        outbox.done(taken)
        self._wake.set()

    async def _send(self, channel: str, notice: notices.Notice) -> str | None:
        """The error, if there is one."""
        try:
            if (entry := self._channels.get(channel)) is None:
                raise ChannelError("the channel has been removed")
            await self._sender.send(entry, notice)
        except ChannelError as error:
            NOTIFICATIONS.labels("failed").inc()
            logger.warning("a notification failed", channel=channel, error=str(error))
            return str(error)
        NOTIFICATIONS.labels("sent").inc()
        return None
