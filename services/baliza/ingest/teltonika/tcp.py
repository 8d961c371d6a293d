"""One device's TCP connection: its login, and its acknowledgements in the order of its packets."""

import asyncio
from datetime import UTC, datetime, timedelta

from baliza.ingest.teltonika.receiver import NotTaken, Receiver, Taken
from baliza_codec.faults import Fault
from baliza_codec.teltonika import framing
from baliza_codec.teltonika.framing import BadFrame, Frame, Framer, Login
from baliza_codec.teltonika.messages import CODEC_12, Message, read_message
from baliza_codec.teltonika.periodic import PeriodicTelemetry
from baliza_runtime.ingest.connections import peer_of

# A device that sends again after so long has given up on its acknowledgement. It would take that for the
# next packet's, since an acknowledgement doesn't name its packet.
GIVEN_UP_AFTER = timedelta(seconds=20)
MOST_UNACKNOWLEDGED = 256
MOST_UNREAD_BYTES = 65_536


class Connections:
    """The connection of each device that has logged in."""

    def __init__(self, receiver: Receiver, login_seconds: float) -> None:
        self.receiver = receiver
        self.login_seconds = login_seconds
        self.by_device: dict[str, Connection] = {}

    def open(self, transport: asyncio.Transport) -> "Connection":
        return Connection(self, transport)


class Connection:
    def __init__(self, connections: Connections, transport: asyncio.Transport) -> None:
        self.device = ""
        self.heard = datetime.now(UTC)
        self._connections = connections
        self._receiver = connections.receiver
        self._transport = transport
        self._source = peer_of(transport)
        self._framer = Framer()
        self._telemetry = PeriodicTelemetry("")
        self._unacknowledged: list[tuple[Taken, datetime]] = []
        self._answer: asyncio.Future[Message | None] | None = None
        self._ending = self._paused = False
        self._login_timer = asyncio.get_running_loop().call_later(connections.login_seconds, self._time_out)

    @property
    def pending(self) -> bool:
        return self._framer.pending

    @property
    def is_open(self) -> bool:
        return not (self._ending or self._transport.is_closing())

    def feed(self, data: bytes) -> bool:
        return self._hear(self._framer.feed(data))

    def flush(self) -> bool:
        return self._hear(self._framer.flush())

    def hang_up(self) -> None:
        self._end()

    def close(self) -> None:
        self._login_timer.cancel()
        if self._answer and not self._answer.done():
            self._answer.set_result(None)
        if self._connections.by_device.get(self.device) is self:
            del self._connections.by_device[self.device]

    def ask(self, command: bytes) -> asyncio.Future[Message | None]:
        """The device's next answer, or None if the connection ends first."""
        self._answer = asyncio.get_running_loop().create_future()
        self._send(command)
        return self._answer

    def _send(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)
            if self._transport.get_write_buffer_size() > MOST_UNREAD_BYTES:
                self._transport.abort()

    def _hear(self, frames: list[Frame]) -> bool:
        now, good = datetime.now(UTC), False
        for frame in frames:
            if isinstance(frame, bytes):
                if frame.startswith(CODEC_12):
                    self._hear_message(frame, now)
                else:
                    self._hear_records(frame, now)
            elif isinstance(frame, Login):
                self._log_in(frame.device)
            elif isinstance(frame, BadFrame):
                self._receiver.reject(frame.fault, frame.frame, self.device or None, self._source, now)
                if frame.fault.code == "login":
                    self._send(framing.LOGIN_REFUSED)
                continue
            good, self.heard = True, now
        if self._framer.lost:
            self._end()
        return good

    def _log_in(self, device: str) -> None:
        """Even a device whose records will be refused is let in, since it may bring an emergency."""
        self._login_timer.cancel()
        self.device, self._telemetry = device, PeriodicTelemetry(device)
        if earlier := self._connections.by_device.get(device):
            earlier.hang_up()
        self._connections.by_device[device] = self
        self._send(framing.LOGIN_ACCEPTED)

    def _time_out(self) -> None:
        self.flush()
        self._end()

    def _hear_records(self, body: bytes, now: datetime) -> None:
        taken = self._receiver.hear(self.device, body, self._telemetry, self._source, now)
        waiting = self._unacknowledged
        if waiting and now - waiting[0][1] > GIVEN_UP_AFTER:
            waiting.clear()
            self._end()
        if taken is NotTaken.LATER:
            self._telemetry = PeriodicTelemetry(self.device)
            self._end()
        elif isinstance(taken, Taken) and not self._ending:
            waiting.append((taken, now))
            self._receiver.after(taken.stored, self._acknowledge)
            if len(waiting) >= MOST_UNACKNOWLEDGED and not (self._paused or self._transport.is_closing()):
                self._paused = True
                self._transport.pause_reading()

    def _hear_message(self, body: bytes, now: datetime) -> None:
        try:
            message = read_message(body)
        except Fault as fault:
            self._receiver.reject(fault, body, self.device, self._source, now)
            return
        if message.is_answer and self._answer and not self._answer.done():
            self._answer.set_result(message)
        else:
            self._receiver.hear_message(self.device, message, self._source, now)

    def _acknowledge(self) -> None:
        waiting = self._unacknowledged
        while waiting and waiting[0][0].stored.done():
            taken, _ = waiting.pop(0)
            if taken.stored.cancelled() or taken.stored.exception():
                waiting.clear()
                self._ending = True
            else:
                self._send(framing.acknowledgement(taken.number))
        if self._ending:
            self._end()
        elif self._paused and not waiting and self.is_open:
            self._paused = False
            self._transport.resume_reading()

    def _end(self) -> None:
        """Closes once the earlier packets are acknowledged. The device sends the others again."""
        self._ending = True
        if not self._unacknowledged:
            self._transport.close()
