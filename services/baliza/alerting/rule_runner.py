"""Passes the log's events and the clock's ticks to the alert rules."""

import asyncio
from array import array
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from operator import attrgetter

from baliza.alerting import reported_conditions
from baliza.alerting.emergencies import Emergencies
from baliza.alerting.known_devices import LastSeen
from baliza.alerting.reported_conditions import Reported, ReportedConditions
from baliza.alerting.rules import Rules
from baliza.alerting.self_checks import SelfChecks
from baliza.alerting.service_health import ServiceHealth
from baliza.alerting.settings import AlertingSettings
from baliza.alerting.silent_devices import SilentDevices
from baliza.alerting.telemetry_decoding import parts_of
from baliza.alerting.telemetry_router import TelemetryRouter
from baliza_codec.events import KINDS, STREAMS, Report
from baliza_codec.registry import DeviceEntry, PortEntry
from baliza_codec.registry.alerting import RuleEntry
from baliza_codec.registry.forgotten import ForgottenEntry
from baliza_codec.registry.geofences import FenceEntry
from baliza_runtime.db.connections import DATABASE_FAULTS, open_pool
from baliza_runtime.folds.feed import Origin
from baliza_runtime.folds.recent_events import RecentEvents
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.log.connection import NATS_FAULTS
from baliza_runtime.log.messages import Fault, Message
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.set_aside import set_aside
from baliza_runtime.service import status
from baliza_runtime.service.context import ServiceContext
from baliza_runtime.service.lifecycle import Lifecycle
from baliza_runtime.service.status import Status, Statuses
from baliza_runtime.system.backoff import Backoff
from baliza_runtime.system.tasks import LoopYielder

TICK_SECONDS = 0.2
MEASURE_SECONDS = 1
RECALL_ROWS = 5_000
_REPORTS = [kind for kind in KINDS.values() if issubclass(kind, Report)]


class RuleRunner:
    def __init__(
        self, context: ServiceContext, settings: AlertingSettings, rules: Rules, emergencies: Emergencies
    ) -> None:
        self._context = context
        self._settings = settings
        self._rules = rules
        self._emergencies = emergencies
        now, late = datetime.now(UTC), timedelta(seconds=settings.alert_late_seconds)
        # Anything older would alert nobody, so a restart need not read it.
        self._since = now - late
        self._caught_up = self._reports_read = False
        self._stale = self._unswept = True
        self._turns = LoopYielder()
        registry = context.registry
        self._reports = ReportedConditions(
            rules, registry.section(PortEntry, self._changed), settings.protocols
        )
        self._telemetry = TelemetryRouter(rules, registry.section(FenceEntry, self._changed), late)
        self._health = ServiceHealth(rules, now, settings.protocols)
        self._statuses = Statuses()
        self._silence = SilentDevices(rules, registry.section(ForgottenEntry))
        registry.section(RuleEntry, self._changed)
        registry.section(DeviceEntry, self._changed)

    async def start(self, life: Lifecycle) -> None:
        context = self._context
        state = SavedState.of(self._reports)
        self._reported = await context.feed(
            life, "conditions", reported_conditions.KINDS, self._hear_reported, state=state
        )
        records = [kind for kind in _REPORTS if kind.STREAM == "records"]
        late = timedelta(seconds=self._settings.alert_late_seconds)
        past = RecentEvents(records, late, attrgetter("device"), self._hear_report)
        await context.feed(life, "reports", records, past.hear, past.since, past.state)
        await life.spawn("statuses", status.listen(context.log, self._hear_status))
        await life.spawn("recall devices", self._recall())
        await life.spawn("telemetry", self._follow_telemetry())
        await life.spawn("measure streams", self._measure())
        await life.spawn("clock", self._tick())
        await SelfChecks(life, context, self._settings, self._rules, self._statuses).start()

    def heard_until(self, now: datetime) -> datetime:
        """How far the telemetry has been read."""
        return now if self._caught_up else self._telemetry.heard_until or self._since

    def _changed(self, *_: object) -> None:
        self._stale = self._unswept = True

    def _configure(self) -> None:
        if self._stale:
            self._stale = False
            self._telemetry.configure()

    def _hear_status(self, heard: Status) -> None:
        self._statuses.hear(heard)
        self._health.hear(heard, datetime.now(UTC))

    def _hear_reported(self, event: Reported, origin: Origin) -> None:
        if not origin.imported:
            self._reports.note(event)
            if self._reports_read:
                self._reports.judge(event, datetime.now(UTC))

    def _hear_report(self, event: Report, origin: Origin) -> None:
        if not origin.imported:
            self._rules.fleet.hear(event.device, event.received)

    async def _follow_telemetry(self) -> None:
        log, publisher = self._context.log, self._context.publisher
        kinds = [kind.kind() for kind in _REPORTS if kind.STREAM == "telemetry"]
        async with Pull(log, "telemetry", 0, kinds, since=self._since) as pull:
            while True:
                for message in await pull.fetch():
                    self._caught_up = False
                    try:
                        await self._hear_telemetry(message)
                    except (ValueError, ArithmeticError) as error:
                        fault = Fault("telemetry", message.sequence, None, repr(error), message.data)
                        await set_aside(publisher, "alerting", [fault])
                self._caught_up = pull.caught_up

    async def _hear_telemetry(self, message: Message) -> None:
        """An emergency waits for one part at most, and alerts can't pile up unstored."""
        await self._turns.give_way()
        for part in () if message.imported else parts_of(message):
            await self._turns.give_way()
            await self._context.publisher.settled("records")
            self._configure()
            self._telemetry.hear(self._telemetry.read(part), datetime.now(UTC))

    async def _tick(self) -> None:
        log, listening_since = self._context.log, datetime.now(UTC)
        await self._reported.loaded.wait()
        while True:
            now = datetime.now(UTC)
            self._configure()
            if self._unswept:
                self._unswept, self._reports_read = False, True
                self._rules.clear_orphans(now)
                self._reports.judge_all(now)
            self._emergencies.place_better(now)
            self._reports.settle(now)
            heard_until = self.heard_until(now)
            self._telemetry.levels.settle(heard_until, now)
            self._silence.judge(listening_since, heard_until, now)
            self._health.judge_services(now)
            await self._context.publisher.settled("records")
            await asyncio.sleep(TICK_SECONDS)
            # A tick that comes far too late means that this process, or NATS, was held up.
            if log.fault() or (datetime.now(UTC) - now).total_seconds() > 2 + TICK_SECONDS:
                await log.link()
                listening_since = datetime.now(UTC)
                self._health.excuse(listening_since)

    async def _measure(self) -> None:
        while True:
            with suppress(*NATS_FAULTS):
                extents = {stream: await self._context.log.extent(stream) for stream in STREAMS}
                self._health.judge_streams(extents, datetime.now(UTC))
            await asyncio.sleep(MEASURE_SECONDS)

    async def _recall(self) -> None:
        """What was known of devices before the start. Alerts don't wait for it."""
        fleet, backoff, after = self._rules.fleet, Backoff("reading the devices", first=0.5, longest=10), ""
        query = """SELECT device, last_seen, time, lat, lon, accuracy_m FROM devices
                   WHERE device > $1 ORDER BY device LIMIT $2"""
        async with open_pool(self._settings, "alerting", size=1) as pool:
            while True:
                try:
                    created = (await self._context.log.extent("records")).created
                    rows = await pool.fetch(query, after, RECALL_ROWS)
                except (*DATABASE_FAULTS, *NATS_FAULTS) as error:
                    await backoff.failed(error)
                    continue
                for after, seen, time, lat, lon, accuracy_m in rows:
                    # A device last heard before this log began came by import, and hasn't gone silent here.
                    if created is None or seen >= created:
                        fleet.hear(after, seen)
                    if time:
                        fleet.recalled[after] = LastSeen(seen, time, array("d", (lat, lon, accuracy_m or 0)))
                if len(rows) < RECALL_ROWS:
                    return
