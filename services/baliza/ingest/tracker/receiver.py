"""Decodes frames from either transport, publishes them, and only then acknowledges."""

import asyncio
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, TypeAlias

from prometheus_client import Counter

from baliza.ingest.tracker.port_range import UdpPorts
from baliza.ingest.tracker.sessions import Sessions
from baliza.ingest.tracker.settings import TrackerSettings
from baliza_codec.events import Position
from baliza_codec.registry import DeviceEntry
from baliza_codec.tracker import Decoder, Uplink, acknowledgement, serial_of
from baliza_codec.tracker.batch_decoder import heads_of, read_burst
from baliza_codec.tracker.history import correct_answer
from baliza_codec.tracker.subframe_layout import GPS_EPOCH
from baliza_runtime.ingest.context import IngestContext
from baliza_runtime.ingest.udp import Address, Datagram
from baliza_runtime.ingest.udp_bursts import SLOT_BYTES, Burst

Route: TypeAlias = Address | asyncio.Transport

# A peer that doesn't read gets no more than this.
MOST_UNSENT_BYTES = 16_384
# Fewer frames are read faster one by one.
LEAST_IN_A_BURST = 24

FRAMES = Counter("baliza_tracker_frames_total", "Frames accepted from trackers")
ACKNOWLEDGED = Counter("baliza_tracker_acknowledgements_total", "Acknowledgements sent to trackers")


def source_of(route: Route) -> str:
    address = route if isinstance(route, tuple) else route.get_extra_info("peername")
    return str(address[0]) if address else "unknown"


class Receiver:
    def __init__(self, settings: TrackerSettings, ingest: IngestContext, udp: UdpPorts) -> None:
        self._crc = settings.tracker_crc
        self._ingest = ingest
        self._udp = udp
        self._readings: dict[int, str] = {}
        self._bare: set[int] = set()
        self._decoder = Decoder(self._crc, self._readings)
        self.sessions = Sessions[Route](timedelta(seconds=settings.tracker_acknowledge_seconds))
        # Who is to be told of a serial's frames, once they are on their way to the log.
        self.watchers: dict[int, Callable[[int, Uplink, datetime], None]] = {}
        # Told of each serial's first frame since the start, or since it was forgotten.
        self.welcome: Callable[[int, Uplink, datetime], None] = lambda *_: None
        # Connections whose peer has stopped sending. They linger only for acknowledgements.
        self.hung_up: set[asyncio.Transport] = set()
        ingest.registry.section(DeviceEntry, self._configure)

    def _configure(self, device: str, entry: DeviceEntry | None) -> None:
        if (serial := serial_of(device)) is None:
            return
        self._readings.pop(serial, None)
        self._bare.discard(serial)
        if session := self.sessions.by_serial.get(serial):
            session.usual_sender = b""
        if options := entry and entry.tracker:
            if options.reading != "auto":
                self._readings[serial] = options.reading
            if options.bare_acknowledgement:
                self._bare.add(serial)

    def hear_burst(self, datagrams: Burst | list[Datagram]) -> None:
        """Like `hear`, with a short way for the usual frame, which is one live position."""
        if len(datagrams) < LEAST_IN_A_BURST or not isinstance(datagrams, Burst):
            self.hear(datagrams)
            return
        now, usual = datetime.now(UTC), list[Position]()
        # Those of the usual frames that change more than the time last heard, and their serials.
        notable, noted = list[tuple[int, Position, bytes]](), set[int]()
        sessions, rolled, watchers = self.sessions.by_serial, self.sessions.rollovers, self.watchers
        serials, positions = read_burst(heads_of(datagrams.slots, SLOT_BYTES, datagrams.sizes), now)
        for index, (sender, serial, position) in enumerate(
            zip(datagrams.senders, serials, positions, strict=True)
        ):
            if position is not None and serial not in rolled and serial not in watchers:
                session = sessions.get(serial)
                if (
                    session
                    and session.usual_sender == sender
                    and now < session.acknowledge_at
                    and serial not in noted
                ):
                    session.heard = now
                    usual.append(position)
                    continue
                if self._admits_for_good(position.device):
                    usual.append(position)
                    notable.append((serial, position, sender))
                    noted.add(serial)
                    continue
            self._submit(usual, notable, datagrams, now)
            usual, notable = [], []
            self.hear((datagrams[index],))
        self._submit(usual, notable, datagrams, now)

    def _admits_for_good(self, device: str) -> bool:
        admission = self._ingest.admission
        return not admission.is_stranger(device) and admission.admits(device)

    def _submit(
        self,
        positions: list[Position],
        notable: list[tuple[int, Position, bytes]],
        burst: Burst,
        now: datetime,
    ) -> None:
        if not positions:
            return
        FRAMES.inc(len(positions))
        if not (stored := self._ingest.publisher.submit(positions)):
            return
        owed = []
        for serial, position, sender in notable:
            uplink = Uplink(
                serial, position.device, 0, [position], None, False, GPS_EPOCH, 0 if position.fix else None
            )
            if self._note(serial, uplink, burst.address_of(sender), now):
                owed.append(serial)
            self.sessions.by_serial[serial].usual_sender = sender
        if owed:
            stored.add_done_callback(partial(self._acknowledge, owed))

    def hear(self, frames: Iterable[tuple[bytes, Route]]) -> int:
        """Returns how many were good frames of admitted devices."""
        now = datetime.now(UTC)
        ingest, accepted = self._ingest, 0
        decode, admits, submit = self._decoder.decode, ingest.admission.admits, ingest.publisher.submit
        sessions, rolled = self.sessions, self.sessions.rollovers
        for frame, route in frames:
            uplink = decode(frame, now)
            if uplink.rejection:
                ingest.reject(uplink.rejection, source_of(route))
            if uplink.serial is None or uplink.device is None or not uplink.events:
                continue
            if not admits(uplink.device):
                ingest.reject(
                    ingest.admission.refusal(uplink.device, frame[:64].hex(), now), source_of(route)
                )
                continue
            accepted += 1
            serial = uplink.serial
            if uplink.rollovers or serial in rolled:
                sessions.note_rollovers(serial, uplink.rollovers)
                uplink.events = correct_answer(uplink.events, rolled.get(serial, 0))
            if (stored := submit(uplink.events)) and self._note(serial, uplink, route, now):
                stored.add_done_callback(partial(self._acknowledge, [serial]))
        FRAMES.inc(accepted)
        return accepted

    def _note(self, serial: int, uplink: Uplink, route: Route, now: datetime) -> bool:
        """Takes a frame on its way to the log, and says whether to acknowledge it once it is there."""
        if not self.sessions.knows(serial):
            self.welcome(serial, uplink, now)
        owed = self.sessions.hear(serial, uplink, route, now)
        if serial in self.watchers:
            self.watchers[serial](serial, uplink, now)
        return owed

    def _acknowledge(self, serials: list[int], stored: asyncio.Future[Any]) -> None:
        if stored.cancelled() or stored.exception():
            return
        sent = 0
        for serial in serials:
            session = self.sessions.by_serial[serial]
            if self.send(self.acknowledgement(serial), session.route):
                sent += 1
            else:
                session.acknowledge_at = datetime.now(UTC)
        ACKNOWLEDGED.inc(sent)

    def acknowledgement(self, serial: int) -> bytes:
        return acknowledgement(serial, self.sessions.by_serial[serial].start, self._crc, serial in self._bare)

    def send(self, data: bytes, route: Route) -> bool:
        if isinstance(route, tuple):
            return self._udp.send(data, route)
        if route.is_closing() or route.get_write_buffer_size() > MOST_UNSENT_BYTES:
            return False
        route.write(data)
        return True
