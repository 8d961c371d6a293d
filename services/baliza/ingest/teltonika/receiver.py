"""Stores a packet's records, its emergencies first, and says when it may be acknowledged."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime
from enum import Enum, auto
from functools import partial
from typing import Any

import msgspec

from baliza.ingest.teltonika.waiting_packets import WaitingPackets
from baliza_codec.events import Emergency, EmergencyEnded, Event
from baliza_codec.faults import KEPT_BYTES, Fault
from baliza_codec.registry import DeviceEntry
from baliza_codec.teltonika import PROTOCOL
from baliza_codec.teltonika.emergencies import alarms_and_crashes
from baliza_codec.teltonika.messages import Message
from baliza_codec.teltonika.panic_inputs import PanicInputs
from baliza_codec.teltonika.periodic import PeriodicTelemetry
from baliza_codec.teltonika.records import Record, read_records
from baliza_codec.teltonika.salvage import credible
from baliza_codec.teltonika.telemetry import legible
from baliza_codec.teltonika.templates import Template
from baliza_runtime.folds.feed import Origin
from baliza_runtime.folds.saved_state import SavedState
from baliza_runtime.ingest.context import IngestContext
from baliza_runtime.service.lifecycle import Lifecycle


class Taken(msgspec.Struct, gc=False):
    """Acknowledge `number` records once `stored` has resolved without an error."""

    number: int
    stored: asyncio.Future[Any]


class NotTaken(Enum):
    REJECTED = auto()
    # It is good, but can't be stored now. The `Telemetry` that read it must not be used again.
    LATER = auto()


class Receiver:
    def __init__(self, ingest: IngestContext) -> None:
        self._ingest = ingest
        self._registered = ingest.registry.section(DeviceEntry)
        self._panic_inputs = PanicInputs()
        self._presses_loaded = asyncio.Event()
        self._packets = WaitingPackets(ingest.publisher, ingest.log.settings.buffer_events)
        self._waiting: dict[asyncio.Future[Any], list[Callable[[], object]]] = {}
        self._nothing_to_store = asyncio.get_running_loop().create_future()
        self._nothing_to_store.set_result(None)

    async def start(self, life: Lifecycle) -> None:
        logged = PanicInputs()

        def note(event: Emergency | EmergencyEnded, _: Origin) -> None:
            logged.note(event)
            self._panic_inputs.note(event)

        state = SavedState.of(logged, self._panic_inputs)
        feed = await self._ingest.feed(life, "presses", [Emergency, EmergencyEnded], note, state=state)
        self._presses_loaded = feed.loaded
        await life.spawn("store waiting packets", self._packets.run())

    def hear(
        self, device: str, body: bytes, telemetry: PeriodicTelemetry, source: str, now: datetime
    ) -> Taken | NotTaken:
        fitting, entry = telemetry.fitting(body), self._registered.get(device)
        panic = entry.teltonika if entry and entry.teltonika and entry.teltonika.panic_input else None
        # Only a packet that was understood leaves a template, so the registry has been read.
        if fitting and not panic:
            if not self._admits(device, body, source, now):
                return NotTaken.REJECTED
            store = partial(self._store, device, body, telemetry, source, now, fitting, None)
            stored = self._packets.in_turn(store, len(body))
            return NotTaken.LATER if stored is None else Taken(body[1], stored)
        ingest, contents = self._ingest, read_records(body)
        records = credible(body, contents)
        found = alarms_and_crashes(device, records, now)
        calls: list[Event] = [call for call in found if ingest.screen(call, source)]
        # Until the registry has been read, any record may be the press of a panic button.
        understood = ingest.registry.loaded.is_set()
        if panic:
            understood = understood and self._presses_loaded.is_set()
            if understood:
                calls += self._panic_inputs.read(device, panic, records, now)
        called = ingest.publisher.submit(calls) if calls else self._nothing_to_store
        if contents.fault:
            self.reject(contents.fault, body, device, source, now)
        if contents.number is None:
            return NotTaken.REJECTED
        if not understood or called is None:
            return NotTaken.LATER
        if not self._admits(device, body, source, now):
            return NotTaken.REJECTED
        store = partial(self._store, device, body, telemetry, source, now, fitting, legible(contents))
        if (stored := self._packets.in_turn(store, len(body))) is None:
            return NotTaken.LATER
        return Taken(contents.number, asyncio.gather(called, stored) if calls else stored)

    def hear_message(self, device: str, message: Message, source: str, now: datetime) -> None:
        if self._admits(device, message.data, source, now):
            self._submit([message.event(device, now)])

    def reject(self, fault: Fault, frame: bytes, device: str | None, source: str, now: datetime) -> None:
        self._ingest.reject(fault.rejection(PROTOCOL, frame, now, device), source)

    def after(self, stored: asyncio.Future[Any], then: Callable[[], object]) -> None:
        """Like a callback of the future's own, but a batch's thousands of packets share one turn."""
        if (waiting := self._waiting.get(stored)) is None:
            waiting = self._waiting[stored] = []
            stored.add_done_callback(self._release)
        waiting.append(then)

    def _release(self, stored: asyncio.Future[Any]) -> None:
        for then in self._waiting.pop(stored):
            then()

    def _store(
        self,
        device: str,
        body: bytes,
        telemetry: PeriodicTelemetry,
        source: str,
        now: datetime,
        fitting: Template | None,
        records: list[Record] | None,
    ) -> asyncio.Future[Any] | None:
        events, impossible = telemetry.read_packet(body, fitting, now, records)
        for fault, record in impossible:
            self.reject(fault, record.raw, device, source, now)
        return self._submit(events)

    def _submit(self, events: Sequence[Event]) -> asyncio.Future[Any] | None:
        return self._ingest.publisher.submit(events) if events else self._nothing_to_store

    def _admits(self, device: str, frame: bytes, source: str, now: datetime) -> bool:
        if self._ingest.admission.admits(device):
            return True
        self._ingest.reject(self._ingest.admission.refusal(device, frame[:KEPT_BYTES].hex(), now), source)
        return False
