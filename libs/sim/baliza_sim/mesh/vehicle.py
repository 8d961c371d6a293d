"""A vehicle's whole role. It has no socket and no clock: `now` is in seconds, and never goes back."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from msgspec.structs import replace

from baliza_codec.mesh import Acknowledgement, Call, Distress, Hello, Message, Update

Address: TypeAlias = tuple[Any, ...]
Outgoing: TypeAlias = list[tuple[Message, Address]]
Instruments: TypeAlias = Callable[[float], Mapping[str, float]]
T = TypeVar("T")

MOST_COMPANIONS = 1000
MOST_PENDING = 50


@dataclass(frozen=True)
class Timers:
    hello_seconds: float = 2
    unreachable_seconds: float = 4
    repeat_seconds: float = 1
    # Three UPDATEs in a row have to be lost.
    server_silence_seconds: float = 16


@dataclass
class Companion:
    address: Address
    hello: Hello
    heard: float
    reachable: bool = True


def _keep(table: dict[str, T], name: str, value: T) -> None:
    """The one written longest ago makes room."""
    table.pop(name, None)
    table[name] = value
    if len(table) > MOST_COMPANIONS:
        del table[next(iter(table))]


class Vehicle:
    """Each call returns what to send. `boot` must differ at every start, as it begins each emergency's id.

    `peers` are greeted whether or not they answer. `note` is told, in words, what the crew should know.
    """

    def __init__(
        self,
        unit: str,
        name: str,
        boot: str,
        *,
        server: Address | None = None,
        peers: Iterable[Address] = (),
        timers: Timers | None = None,
        instruments: Instruments = lambda _: {},
        note: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.unit, self.name, self.server = unit, name, server
        self.peers = list(peers)
        self.timers = timers or Timers()
        self.instruments = instruments
        self.companions: dict[str, Companion] = {}
        self.pending: dict[str, Call] = {}
        self.acknowledged: deque[Call] = deque(maxlen=MOST_PENDING)
        self.raised = self.relayed = 0
        # The `at` of the newest UPDATE.
        self.update_at = -1
        self._boot = boot
        self._note = note
        self._hello_due = self._repeat_due = self._server_heard = self._updated = -math.inf
        self._parts: set[int] = set()
        # What the server last said of each vehicle, and when.
        self._standings: dict[str, tuple[bool, float]] = {}
        # Where each vehicle's last EMERGENCY came from, for the way back.
        self._senders: dict[str, Address] = {}
        self._noted: deque[tuple[str, str]] = deque(maxlen=MOST_COMPANIONS)

    def hears_server(self, now: float) -> bool:
        return now - self._server_heard <= self.timers.server_silence_seconds

    def server_reaches(self, name: str, now: float) -> bool | None:
        """None if no recent UPDATE names it."""
        reachable, told = self._standings.get(name, (False, -math.inf))
        return reachable if now - told <= self.timers.server_silence_seconds else None

    def raise_emergency(self, cause: str, now: float) -> Outgoing:
        """With too many waiting, one that has the same cause is sent again in its place."""
        if len(self.pending) < MOST_PENDING or all(call.cause != cause for call in self.pending.values()):
            self.raised += 1
            place = self.instruments(now)
            call = Call(f"{self._boot}-{self.raised}", cause, place.get("lat"), place.get("lon"))
            self.pending[call.id] = call
            self._note(f"emergency {call.id} raised: {cause}")
        self._repeat_due = now
        return self.tick(now)

    def tick(self, now: float) -> Outgoing:
        for name, companion in self.companions.items():
            if companion.reachable and now - companion.heard > self.timers.unreachable_seconds:
                companion.reachable = False
                self._note(f"companion {name} is unreachable")
        around = [self.server] if self.server else []
        around += [each.address for each in self.companions.values() if each.reachable]
        outgoing: Outgoing = []
        if now >= self._hello_due:
            # Without drift, or one lost HELLO would always be over the limit of two periods.
            due = self._hello_due + self.timers.hello_seconds
            self._hello_due = due if due > now else now + self.timers.hello_seconds
            hello = Hello(self.unit, self.name, **self.instruments(now))
            outgoing += [(hello, address) for address in dict.fromkeys(around + self.peers)]
        if self.pending and now >= self._repeat_due:
            self._repeat_due = now + self.timers.repeat_seconds
            distress = Distress(self.unit, self.name, (self.name,), tuple(self.pending.values()))
            outgoing += [(distress, address) for address in dict.fromkeys(around)]
        return outgoing

    def hear(self, message: Message, sender: Address, now: float) -> Outgoing:
        if message.unit != self.unit:
            return []
        if sender == self.server:
            if not self.hears_server(now):
                self._note("the server is heard")
            self._server_heard = now
        match message:
            case Hello():
                self._greeted(message, sender, now)
                return []
            case Distress():
                return self._relay(message, sender, now)
            case Acknowledgement():
                return self._acknowledged(message)
            case Update():
                return self._update(message, sender, now)

    def _greeted(self, hello: Hello, sender: Address, now: float) -> None:
        if hello.vehicle != self.name:
            known = self.companions.get(hello.vehicle)
            if not (known and known.reachable):
                self._note(f"companion {hello.vehicle} is reachable")
            _keep(self.companions, hello.vehicle, Companion(sender, hello, now))

    def _relay(self, distress: Distress, sender: Address, now: float) -> Outgoing:
        if self.name in distress.path:
            return []
        for call in distress.emergencies:
            if (distress.vehicle, call.id) not in self._noted:
                self._noted.append((distress.vehicle, call.id))
                self._note(f"companion {distress.vehicle} has an emergency: {call.cause}")
        if not (self.server and self.hears_server(now)):
            return []
        _keep(self._senders, distress.path[-1], sender)
        self.relayed += 1
        return [(replace(distress, path=(*distress.path, self.name)), self.server)]

    def _acknowledged(self, message: Acknowledgement) -> Outgoing:
        if self.name not in message.path:
            return []
        if place := message.path.index(self.name):
            address = self._senders.get(message.path[place - 1])
            return [(message, address)] if address else []
        for reference in message.ids:
            if call := self.pending.pop(reference, None):
                self.acknowledged.append(call)
                way = f"through {', '.join(message.path[1:])}" if message.path[1:] else "directly"
                self._note(f"emergency {reference} acknowledged {way}")
        return []

    def _update(self, update: Update, sender: Address, now: float) -> Outgoing:
        # After a long silence an older time is taken too: the server's clock may have been set back.
        restart = update.at < self.update_at and now - self._updated > self.timers.server_silence_seconds
        if update.at > self.update_at or restart:
            self.update_at, self._parts = update.at, set()
        if update.at < self.update_at or update.part in self._parts:
            return []
        self._parts.add(update.part)
        self._updated = now
        for standing in update.vehicles:
            _keep(self._standings, standing.vehicle, (standing.reachable, now))
        # The server doesn't name a vehicle that it has never heard, and can't reach that one either.
        return [
            (update, companion.address)
            for name, companion in self.companions.items()
            if companion.reachable and companion.address != sender and not self.server_reaches(name, now)
        ]
