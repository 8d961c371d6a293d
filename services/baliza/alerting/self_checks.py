"""Runs Baliza's checks on itself: disk space, the heartbeat and the safeguards."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime

from baliza.alerting import channel_coverage, disk_space
from baliza.alerting.alert_store import Finding
from baliza.alerting.channel_coverage import ChannelCoverage
from baliza.alerting.disk_space import DiskSpace
from baliza.alerting.heartbeat import Heartbeat
from baliza.alerting.log_outages import failing_store
from baliza.alerting.rules import Rules
from baliza.alerting.settings import AlertingSettings
from baliza_runtime.log import request_reply
from baliza_runtime.log.connection import NATS_FAULTS
from baliza_runtime.log.telemetry_gate import refuse_telemetry
from baliza_runtime.outgoing import last_resort
from baliza_runtime.service import safeguards
from baliza_runtime.service.context import ServiceContext
from baliza_runtime.service.lifecycle import Lifecycle
from baliza_runtime.service.safeguards import Safeguard
from baliza_runtime.service.status import Statuses

DISK_SECONDS = 0.5
STUCK_SECONDS = 10


class SelfChecks:
    def __init__(
        self,
        life: Lifecycle,
        context: ServiceContext,
        settings: AlertingSettings,
        rules: Rules,
        statuses: Statuses,
    ) -> None:
        self._life = life
        self._context = context
        self._settings = settings
        self._rules = rules
        self._statuses = statuses
        self._reach = ChannelCoverage(rules, bool(settings.mail_host))
        self._heartbeat = Heartbeat(
            context.log, settings.heartbeat_url, settings.heartbeat_seconds, self._obstacle
        )
        self._space = DiskSpace(
            settings.disk_warn_days,
            {
                (alert.type, Finding.of(alert).subject): alert.time
                for alert in rules.store.alerts.open.values()
                if alert.type in (disk_space.LOW, disk_space.FULL)
            },
        )

    async def start(self) -> None:
        life, log = self._life, self._context.log
        await self._context.feed(
            life, "attempts", channel_coverage.KINDS, self._reach.hear, datetime.now(UTC)
        )
        await life.spawn("judge disks", self._judge_disks())
        await life.spawn(
            "safeguards", request_reply.answer(log, safeguards.TOPIC, type(None), self._safeguards)
        )
        if self._settings.heartbeat_url:
            await life.spawn("heartbeat", self._heartbeat.run())

    async def _judge_disks(self) -> None:
        while True:
            await asyncio.sleep(DISK_SECONDS)
            present = [each for each in self._statuses.present() if each.disks]
            if news := self._space.judge(present, datetime.now(UTC)):
                self._context.publisher.submit(news)
            refuse = self._space.refuse_telemetry
            # With no disk to go by, telemetry that an earlier configuration refused must flow again.
            if refuse is not None or (present and not self._settings.log_folder):
                with suppress(*NATS_FAULTS):
                    await refuse_telemetry(self._context.log, bool(refuse))

    def _obstacle(self) -> str | None:
        if faults := self._life.readiness.faults():
            return f"alerting is not ready: {'; '.join(faults.values())}"
        _, busy_seconds = self._context.log.progress.measure()
        return "alerting is stuck on a batch" if busy_seconds > STUCK_SECONDS else None

    async def _safeguards(self, _: None) -> list[Safeguard]:
        found = [self._reach.judge(), self._judge_heartbeat(), await self._judge_last_resort()]
        if cause := failing_store(self._statuses):
            found.insert(0, Safeguard("log", False, cause, "free or add space, and look at NATS's own log"))
        return found

    def _judge_heartbeat(self) -> Safeguard:
        heartbeat = self._heartbeat
        if not self._settings.heartbeat_url:
            seen = "nothing outside watches Baliza, so nobody would learn that it has stopped"
            return Safeguard("heartbeat", False, seen, "set BALIZA_HEARTBEAT_URL to a dead-man service's")
        if heartbeat.fault:
            fix = "check the dead-man service's address, and read alerting's log"
            return Safeguard("heartbeat", False, f"no heartbeat goes out: {heartbeat.fault}", fix)
        seen = f"the last went at {heartbeat.sent:%H:%M:%S} UTC" if heartbeat.sent else "the first is due"
        return Safeguard("heartbeat", True, seen)

    async def _judge_last_resort(self) -> Safeguard:
        if not (urls := self._settings.last_resort_url.split()):
            seen = "there is no last-resort channel, so an emergency would reach nobody while NATS is away"
            return Safeguard("last_resort", False, seen, "set BALIZA_LAST_RESORT_URL")
        for number, url in enumerate(urls, 1):
            try:
                await asyncio.to_thread(last_resort.check, url)
            except ValueError as error:
                seen = f"address {number} of BALIZA_LAST_RESORT_URL can't be used: {error}"
                return Safeguard("last_resort", False, seen, "correct it, and restart every service")
        return Safeguard("last_resort", True, "it is set. `baliza doctor --test-last-resort` tries it")
