"""Does the pending work: sets statuses, adds to timelines and tells crews, in the order of the log."""

import asyncio
from datetime import UTC, datetime, timedelta

import msgspec
import structlog

from baliza.dispatch import triorge_statuses
from baliza.dispatch.case_mirrors import CaseMirrors
from baliza.dispatch.incident_notices import IncidentNotices
from baliza.dispatch.pending_work import KINDS, Cause, PendingWork, Work, status_key, text_author, text_key
from baliza.dispatch.unit_calls import Call
from baliza_codec.authors import DISPATCH
from baliza_codec.events import Emergency, EmergencyEnded, RegistryChanged, TextReceived
from baliza_codec.events.commands_and_messages import MessageQueued
from baliza_codec.events.incidents import IncidentChanged, MessageDirection, UnitStatusSet
from baliza_codec.events.runs import RunArrived
from baliza_codec.events.tetra import StatusReceived
from baliza_codec.events.triorge import ResponseEnded
from baliza_codec.incidents.record import MOST_TIMELINE, Incident, IncidentUnit
from baliza_runtime.folds.feed import Origin
from baliza_runtime.folds.incident_mirror import IncidentsBusyError
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.log.connection import NATS_FAULTS
from baliza_runtime.log.messages import Fault
from baliza_runtime.log.publisher import BufferFullError
from baliza_runtime.log.set_aside import set_aside
from baliza_runtime.service.context import ServiceContext
from baliza_runtime.service.lifecycle import Lifecycle
from baliza_runtime.system.backoff import Backoff
from baliza_runtime.system.diagnostics import describe
from baliza_runtime.system.tasks import LoopYielder

logger = structlog.get_logger()

# The start that goes with a TRIORGE unit's end is another message, which may be just behind it.
WAIT_FOR_A_START = timedelta(seconds=0.5)
MOST_TEXT = 2_000
PASSING_FAULTS: tuple[type[Exception], ...] = (*NATS_FAULTS, IncidentsBusyError, BufferFullError)


class IncidentLoop:
    def __init__(
        self, context: ServiceContext, mirrors: CaseMirrors, work: PendingWork, notices: IncidentNotices
    ) -> None:
        self._context = context
        self._incidents = mirrors.incidents
        self._runs = mirrors.runs
        self._work = work
        self._notices = notices
        self._wake = asyncio.Event()

    async def start(self, life: Lifecycle) -> None:
        feed = await self._context.feed(life, "units", KINDS, self._hear, state=SavedState.of(self._work))
        await life.spawn("units", self._run(feed.loaded))

    def _hear(self, event: Cause | RegistryChanged, origin: Origin) -> None:
        self._work.hear(event, origin.imported, origin.sequence, origin.place)
        if self._work.waiting:
            self._wake.set()

    async def _run(self, loaded: asyncio.Event) -> None:
        await loaded.wait()
        backoff = Backoff("recording what units report")
        while True:
            self._wake.clear()
            if loss := self._work.loss(datetime.now(UTC)):
                logger.error("pending work was dropped", summary=loss.summary)
                self._context.publisher.submit([loss])
            try:
                await self._do_all()
            except PASSING_FAULTS as error:
                await backoff.failed(error)
                continue
            backoff.succeeded()
            await self._wake.wait()

    async def _do_all(self) -> None:
        waiting, yielder = self._work.waiting, LoopYielder()
        if batch := list(waiting.items()):
            await self._incidents.catch_up()
        for key, work in batch:
            await yielder.give_way()
            if isinstance(work.event, EmergencyEnded | ResponseEnded):
                left = work.event.received + WAIT_FOR_A_START - datetime.now(UTC)
                await asyncio.sleep(min(left, WAIT_FOR_A_START).total_seconds())
            if key in waiting:
                try:
                    await self._do(work)
                except PASSING_FAULTS:
                    raise
                except Exception as error:
                    # It would otherwise hold up every later report, also after a restart.
                    logger.exception("an event could not be handled", kind=work.event.kind())
                    await self._set_aside(work, error)
                waiting.pop(key, None)

    async def _set_aside(self, work: Work, error: Exception) -> None:
        why, payload = f"{type(error).__name__}: {describe(error)}", msgspec.json.encode(work.event)
        fault = Fault(work.event.STREAM, work.sequence, work.place, why, payload)
        await set_aside(self._context.publisher, self._context.log.name, [fault])

    async def _do(self, work: Work) -> None:
        match event := work.event:
            case StatusReceived():
                assert work.status
                await self._incidents.set_status(
                    work.vehicle, work.status, "radio", event.device, event.time, status_key(event)
                )
            case IncidentChanged() | UnitStatusSet():
                key = event.id if isinstance(event, IncidentChanged) else event.incident
                if incident := self._incidents.get(key or ""):
                    self._notices.tell(incident, event, datetime.now(UTC))
            case TextReceived() | MessageQueued():
                await self._record_text(event, work)
            case RunArrived():
                await self._record_arrival(event, work)
            case _:
                await self._record_report(event, work)

    def _unit_then(self, work: Work) -> tuple[Incident, IncidentUnit] | None:
        """None unless the vehicle was on an incident at the event's time."""
        if work.sending is None or (incident := self._incidents.get(work.sending.incident)) is None:
            return None
        unit = next((each for each in incident.units if each.run == work.sending.run), None)
        return (incident, unit) if unit and not (unit.released and unit.released <= work.event.time) else None

    async def _record_text(self, event: TextReceived | MessageQueued, work: Work) -> None:
        if found := self._unit_then(work):
            key = found[0].id
            direction: MessageDirection = "from_unit" if isinstance(event, TextReceived) else "to_unit"
            text = event.text if len(event.text) <= MOST_TEXT else f"{event.text[: MOST_TEXT - 3]}..."
            await self._incidents.change(
                text_author(event),
                lambda decision: decision.message(key, work.vehicle, text, direction, event.time),
                text_key(event, work.vehicle),
            )

    async def _record_arrival(self, event: RunArrived, work: Work) -> None:
        found, run = self._unit_then(work), self._runs.get(event.id)
        if found and run and found[1].run in (run.id, run.reference) and not found[1].arrived_by_gps:
            key = found[0].id
            await self._incidents.change(
                DISPATCH, lambda decision: decision.arrive(key, work.vehicle, event.time), event.identity()
            )

    async def _record_report(self, report: Call, work: Work) -> None:
        if found := self._unit_then(work):
            incident, unit = found
            status = triorge_statuses.on_incident(report, incident, unit)
            if isinstance(report, Emergency):
                await self._note_emergency(report, incident, work.vehicle)
        else:
            present = self._incidents.state.status_of(work.vehicle)
            status = triorge_statuses.off_incident(report, present, datetime.now(UTC))
        if status:
            await self._incidents.set_status(
                work.vehicle, status, "triorge", report.device, report.time, status_key(report)
            )

    async def _note_emergency(self, report: Emergency, incident: Incident, vehicle: str) -> None:
        text = f"{vehicle} reported a {report.cause} emergency. It stays on this incident."
        is_new = all((item.time, item.text) != (report.time, text) for item in incident.timeline)
        if is_new and len(incident.timeline) < MOST_TIMELINE:
            await self._incidents.change(
                DISPATCH,
                lambda decision: decision.note(incident.id, text, vehicle, report.time),
                status_key(report),
            )
