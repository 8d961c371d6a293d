"""Packets that come over UDP, each with its device's IMEI."""

from datetime import UTC, datetime

from baliza.ingest.teltonika.receiver import NotTaken, Receiver, Taken
from baliza_codec.bounded_dict import BoundedDict
from baliza_codec.faults import Fault
from baliza_codec.teltonika.framing import read_datagram
from baliza_codec.teltonika.periodic import PeriodicTelemetry
from baliza_runtime.ingest.udp import Address, Datagram, UdpPort

# A device that is forgotten only has its unchanged values stored once more.
MOST_REMEMBERED = 10_000


class Datagrams:
    def __init__(self, receiver: Receiver, port: UdpPort) -> None:
        self._receiver = receiver
        self._port = port
        self._telemetry = BoundedDict[tuple[str, Address], PeriodicTelemetry](MOST_REMEMBERED)

    def hear_burst(self, burst: list[Datagram]) -> None:
        now = datetime.now(UTC)
        for data, address in burst:
            self._hear(data, address, now)

    def _hear(self, data: bytes, address: Address, now: datetime) -> None:
        try:
            datagram = read_datagram(data)
        except Fault as fault:
            self._receiver.reject(fault, data, None, address[0], now)
            return
        key = datagram.device, address
        telemetry = self._telemetry.pop(key, None) or PeriodicTelemetry(datagram.device)
        taken = self._receiver.hear(datagram.device, datagram.body, telemetry, address[0], now)
        if not isinstance(taken, NotTaken):
            self._telemetry[key] = telemetry
            answer = datagram.acknowledgement(taken.number)
            self._receiver.after(taken.stored, lambda: self._acknowledge(taken, answer, key))

    def _acknowledge(self, taken: Taken, answer: bytes, key: tuple[str, Address]) -> None:
        if taken.stored.cancelled() or taken.stored.exception():
            self._telemetry.pop(key, None)
        else:
            self._port.send(answer, key[1])
