"""The relay's core: it hears the log, and says what to add to it."""

from bisect import insort
from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import count
from operator import attrgetter
from typing import TypeAlias, get_args

from msgspec.structs import replace

from baliza.sds_relay.courier import Courier
from baliza.sds_relay.line import Line
from baliza.sds_relay.parcel import Parcel, Slip
from baliza.sds_relay.radios import Radios
from baliza.sds_relay.settings import RelaySettings
from baliza.sds_relay.standing import Broadcast, Verdict
from baliza_codec.device_ids import protocol_of
from baliza_codec.events import PortState, stable_id
from baliza_codec.events.orders import MessageQueued, MessageUpdated
from baliza_codec.events.tetra import RadioIdentified, SdsReport, SdsRequested, SdsSent
from baliza_codec.recent import Recent
from baliza_codec.registry import DeviceEntry, PortEntry

Said: TypeAlias = MessageQueued | MessageUpdated | SdsRequested
Heard: TypeAlias = Said | SdsSent | SdsReport | PortState | RadioIdentified
KINDS = get_args(Heard)

# Of ended messages, idle recipients and unanswered requests.
MOST_REMEMBERED = 20_000


class Relay:
    """Hearing an event again, as it does each of its own, changes nothing."""

    def __init__(
        self, settings: RelaySettings, devices: Mapping[str, DeviceEntry], ports: Mapping[str, PortEntry]
    ) -> None:
        self._settings = settings
        self._devices = devices
        self._radios = Radios(ports)
        self._courier = Courier(settings, self._radios, devices)
        self._order = count()
        self._open: dict[str, Parcel | Broadcast] = {}
        self._ended = Recent[str, Parcel | Broadcast](MOST_REMEMBERED)
        self._lines: dict[str, Line] = {}
        self._idle = Recent[str, Line](MOST_REMEMBERED)
        self._requests = Recent[str, tuple[Line, Parcel, Slip]](MOST_REMEMBERED)
        # Those whose status may have to change, as ordered sets.
        self._parcels: dict[Parcel, None] = {}
        self._broadcasts: dict[Broadcast, None] = {}
        self._had_radio = False

    def hear(self, event: Heard) -> None:
        match event:
            case MessageQueued():
                self._queue(event)
            case MessageUpdated():
                self._update(event)
            case SdsRequested():
                self._request(event)
            case SdsSent():
                self._radios.release(event.id)
                if request := self._requests.pop(event.id, None):
                    line, parcel, slip = request
                    line.answered(event, parcel, slip)
                    self._parcels[parcel] = None
            case SdsReport():
                if (its := self._line(event.device)) and (reported := its.reported(event)):
                    self._parcels[reported] = None
            case _:
                self._radios.hear(event)

    def step(self, now: datetime) -> list[Said]:
        """What to publish, in this order. The relay has already heard it."""
        said = []
        for event in self._decide(now):
            self.hear(event)
            said.append(event)
        return said

    def _decide(self, now: datetime) -> Iterator[Said]:
        self._radios.review(now)
        if self._had_radio != bool(self._radios.healthy):
            self._had_radio = not self._had_radio
            self._parcels |= {each: None for each in self._open.values() if isinstance(each, Parcel)}
        for broadcast in [each for each in self._broadcasts if not each.expanded]:
            yield from self._copies(broadcast, now)
        yield from self._review_parcels(now)
        for line in sorted(self._lines.values(), key=lambda line: (not line.urgent, line.served)):
            while lane := line.urgent or line.routine:
                parcel = lane[0]
                outcome = self._courier.advance(line, parcel, now)
                if not isinstance(outcome, Verdict):
                    yield from [outcome] if outcome else []
                    break
                yield parcel.update(outcome, now)
        yield from self._review_parcels(now)
        broadcasts, self._broadcasts = self._broadcasts, {}
        for broadcast in broadcasts:
            if (total := broadcast.total()) != broadcast.verdict:
                yield broadcast.update(total, now)

    def _review_parcels(self, now: datetime) -> Iterator[MessageUpdated]:
        parcels, self._parcels = self._parcels, {}
        for parcel in parcels:
            if (verdict := self._courier.verdict(parcel)) != parcel.verdict:
                yield parcel.update(verdict, now)

    def _copies(self, broadcast: Broadcast, now: datetime) -> Iterator[MessageQueued]:
        message = broadcast.message
        kind, _, name = message.device.partition(":")
        for device, entry in self._devices.items():
            if protocol_of(device) == "tetra" and name in (entry.groups if kind == "group" else entry.posts):
                key = stable_id(message.id, device)
                if key not in broadcast.copies:
                    yield replace(message, received=now, id=key, device=device, parent=message.id)

    def _find(self, key: str) -> Parcel | Broadcast | None:
        return self._open.get(key) or self._ended.get(key)

    def _line(self, device: str) -> Line | None:
        return self._lines.get(device) or self._idle.get(device)

    def _queue(self, message: MessageQueued) -> None:
        kind = protocol_of(message.device)
        if self._find(message.id):
            return
        if kind in ("group", "post"):
            self._open[message.id] = broadcast = Broadcast(message, next(self._order))
            self._broadcasts[broadcast] = None
        elif kind in ("tetra", "talkgroup"):
            found = self._find(message.parent or "")
            parent = found if isinstance(found, Broadcast) else None
            parcel = Parcel(message, parent.order if parent else next(self._order), parent)
            self._open[message.id] = parcel
            self._parcels[parcel] = None
            if parent:
                parent.copies[message.id] = parcel.verdict
            if message.device not in self._lines:
                idle = self._idle.pop(message.device, None)
                self._lines[message.device] = idle or Line(self._settings)
            insort(self._lines[message.device].lane(parcel), parcel, key=attrgetter("order"))

    def _update(self, update: MessageUpdated) -> None:
        if (found := self._find(update.id)) is None or not found.note(update):
            return
        closes = update.final and update.id in self._open
        if closes:
            self._ended[update.id] = self._open.pop(update.id)
        if isinstance(found, Broadcast):
            if update.final and found.total() == found.verdict:
                self._broadcasts.pop(found, None)
            return
        if found.parent:
            found.parent.copies[update.id] = found.verdict
            self._broadcasts[found.parent] = None
        if update.final and self._courier.verdict(found) == found.verdict:
            self._parcels.pop(found, None)
        if closes:
            device = found.message.device
            line = self._lines[device]
            line.lane(found).remove(found)
            if not (line.urgent or line.routine):
                self._idle[device] = self._lines.pop(device)

    def _request(self, request: SdsRequested) -> None:
        parcel = self._open.get(request.message)
        if not isinstance(parcel, Parcel):
            return
        if not parcel.slips:
            parcel.split(request.most_bits, request.plain)
        line, slip = self._lines[parcel.message.device], parcel.slips[request.part - 1]
        if request.attempt > slip.requests:
            self._radios.take(request.id, request.port, line.requested(request, parcel, slip))
            self._requests[request.id] = line, parcel, slip
            self._parcels[parcel] = None
            for earlier in parcel.slips[: request.part - 1]:
                # A later part goes only once those before it have passed or been abandoned.
                port = earlier.piece.port
                earlier.abandoned |= port not in earlier.passed and not earlier.piece.delivered
