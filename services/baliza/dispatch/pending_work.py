"""Picks from the log what calls for a status, a timeline item or a text, and keeps it until that is done."""

from collections import OrderedDict
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TypeAlias, get_args

import msgspec

from baliza.dispatch.unit_calls import Call
from baliza_codec.authors import DISPATCH
from baliza_codec.device_ids import protocol_of
from baliza_codec.events import Emergency, EmergencyEnded, RegistryChanged, TextReceived, Trouble, stable_id
from baliza_codec.events.commands_and_messages import MessageQueued
from baliza_codec.events.incidents import FREE, IncidentChanged, UnitStatus, UnitStatusSet
from baliza_codec.events.runs import RunArrived
from baliza_codec.events.tetra import StatusReceived
from baliza_codec.events.triorge import ResponseEnded, ResponseStarted
from baliza_codec.registry import DeviceEntry, VehicleEntry
from baliza_codec.registry.tetra import StatusNameEntry

Cause: TypeAlias = (
    StatusReceived | Call | TextReceived | MessageQueued | RunArrived | IncidentChanged | UnitStatusSet
)
KINDS = (*get_args(Cause), RegistryChanged)

MOST_PENDING = 50_000
# Reading the whole log again also meets old work that was done and had no result, which is no loss.
MISSED_FOR = timedelta(days=7)
# A report that was held up can belong to an incident before the vehicle's last.
MOST_SENDINGS = 5
_NEWS_FOR_CREWS = ("edited", "noted", "merged", "unit_released")


class Sending(msgspec.Struct, frozen=True):
    incident: str
    run: str
    time: datetime
    imported: bool


class Work(msgspec.Struct, frozen=True, omit_defaults=True):
    """`sending` is the vehicle's last one before the event, and `status` is what a key meant then.

    `sequence` and `place` say where the event is in the log.
    """

    event: Cause
    vehicle: str = ""
    sending: Sending | None = None
    status: UnitStatus | None = None
    sequence: int = 0
    place: int = 0


class SavedWork(msgspec.Struct):
    meanings: dict[str, UnitStatus]
    vehicles: dict[str, str]
    sendings: dict[str, tuple[Sending, ...]]
    starts: dict[str, tuple[str, datetime]]
    waiting: dict[str, Work]


def text_author(text: TextReceived | MessageQueued) -> str:
    return text.by if isinstance(text, MessageQueued) else text.device


def text_key(text: TextReceived | MessageQueued, vehicle: str) -> str:
    """The copies of one text that go to several devices of a vehicle share it."""
    if isinstance(text, TextReceived):
        return text.identity()
    return stable_id(vehicle, text.time if text.by == DISPATCH else text.parent or text.id)


def status_key(report: StatusReceived | Call) -> str:
    if isinstance(report, StatusReceived):
        return report.identity()
    return stable_id(report.kind(), report.device, report.time)


class PendingWork:
    """It follows the registry itself, so that each event is read by the entries of its own moment.

    Work is filed under the id that its result will have. So reading the log again leaves only what was
    never done.
    """

    def __init__(self) -> None:
        self._meanings: dict[str, UnitStatus] = {}
        self._vehicles: dict[str, str] = {}
        self._sendings: dict[str, tuple[Sending, ...]] = {}
        # The reference and the time of each TRIORGE unit's last emergency or response.
        self._starts: dict[str, tuple[str, datetime]] = {}
        self.waiting = OrderedDict[str, Work]()
        self._last_dropped: datetime | None = None

    def live_runs(self) -> set[str]:
        """The run of each vehicle's last sending, unless that is imported history."""
        return {each[-1].run for each in self._sendings.values() if not each[-1].imported}

    def hear(
        self, event: Cause | RegistryChanged, imported: bool = False, sequence: int = 0, place: int = 0
    ) -> None:
        work = partial(Work, sequence=sequence, place=place)
        if isinstance(event, RegistryChanged):
            self._hear_entry(event)
        elif isinstance(event, IncidentChanged):
            self._hear_change(event, work(event), imported)
        elif isinstance(event, UnitStatusSet):
            self.waiting.pop(event.id, None)
            if not imported and event.incident and event.source == "operator" and event.status in FREE:
                self.waiting[event.identity()] = work(event, event.vehicle)
        elif not imported and (vehicle := self._vehicle_of(event.device)):
            sendings = reversed(self._sendings.get(vehicle, ()))
            sending = next((each for each in sendings if each.time <= event.time), None)
            self._hear_unit(work(event, vehicle, sending))
        while len(self.waiting) > MOST_PENDING:
            self._last_dropped = self.waiting.popitem(last=False)[1].event.received

    def loss(self, now: datetime) -> Trouble | None:
        """Asks for an alert if work has been dropped since the last call."""
        last, self._last_dropped = self._last_dropped, None
        if last is None or now - last > MISSED_FOR:
            return None
        summary = (
            "Dispatch fell too far behind. Units' statuses and messages up to "
            f"{last.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC may be missing: check each unit's status"
        )
        return Trouble(
            time=now, received=now, type="unit_reports_dropped", subject="dispatch", summary=summary
        )

    def _vehicle_of(self, device: str) -> str | None:
        return device.partition(":")[2] if protocol_of(device) == "crew" else self._vehicles.get(device)

    def _hear_entry(self, event: RegistryChanged) -> None:
        value = event.value or {}
        if event.entity == StatusNameEntry.ENTITY:
            self._meanings.pop(event.id, None)
            if value.get("status") in get_args(UnitStatus):
                self._meanings[event.id] = value["status"]
        elif event.entity == DeviceEntry.ENTITY:
            if isinstance(vehicle := value.get("vehicle"), str):
                self._vehicles[event.id] = vehicle
            else:
                self._vehicles.pop(event.id, None)
                self._starts.pop(event.id, None)
        elif event.entity == VehicleEntry.ENTITY and event.value is None:
            self._sendings.pop(event.id, None)

    def _hear_change(self, event: IncidentChanged, work: Work, imported: bool) -> None:
        self.waiting.pop(event.key or "", None)
        if event.action == "unit_sent" and event.vehicle and event.run:
            sending = Sending(event.id, event.run, event.time, imported)
            self._sendings[event.vehicle] = (*self._sendings.get(event.vehicle, ()), sending)[-MOST_SENDINGS:]
        elif event.action in _NEWS_FOR_CREWS and event.by != DISPATCH and not imported:
            self.waiting[event.identity()] = work

    def _hear_unit(self, work: Work) -> None:
        match event := work.event:
            case StatusReceived() if status := self._meanings.get(str(event.value)):
                key = stable_id(work.vehicle, status_key(event))
                self.waiting[key] = msgspec.structs.replace(work, status=status)
            case TextReceived() | MessageQueued() if work.sending and not getattr(event, "type", None):
                key = stable_id(text_author(event), text_key(event, work.vehicle))
                if key not in self.waiting:
                    self.waiting[key] = work
            case RunArrived() if work.sending:
                self.waiting[event.identity()] = work
            case Emergency() | ResponseStarted() if protocol_of(event.device) == "triorge":
                self._hear_start(event, work)
            case EmergencyEnded() | ResponseEnded() if protocol_of(event.device) == "triorge":
                self._hear_end(event, work)

    def _hear_start(self, start: Emergency | ResponseStarted, work: Work) -> None:
        """An end that comes with a start is only a change of the report's type, and no arrival."""
        if self._starts.get(start.device, ("",))[0] == start.reference:
            return
        self._starts[start.device] = start.reference, start.time
        for kind in (EmergencyEnded, ResponseEnded):
            self._drop(kind, work, start.device, start.time)
        self.waiting[stable_id(work.vehicle, status_key(start))] = work

    def _hear_end(self, end: EmergencyEnded | ResponseEnded, work: Work) -> None:
        reference, began = self._starts.get(end.device, (end.reference, end.time))
        if reference != end.reference and began == end.time:
            return
        if work.sending is None:
            # A response that served no incident, and is over, is history.
            self._drop(ResponseStarted, work, end.device, began)
        self.waiting[stable_id(work.vehicle, status_key(end))] = work

    def _drop(self, kind: type[Call], work: Work, device: str, time: datetime) -> None:
        self.waiting.pop(stable_id(work.vehicle, stable_id(kind.kind(), device, time)), None)

    def dump(self) -> SavedWork:
        """All other work is done, and the log holds its results by the time this is saved."""
        return SavedWork(self._meanings, self._vehicles, self._sendings, self._starts, dict(self.waiting))

    def restore(self, saved: SavedWork) -> None:
        self._meanings.update(saved.meanings)
        self._vehicles.update(saved.vehicles)
        self._sendings.update(saved.sendings)
        self._starts.update(saved.starts)
        self.waiting.update(saved.waiting)
