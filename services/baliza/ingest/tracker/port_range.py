"""Listening on a range of ports."""

from collections.abc import Callable, Sequence
from functools import partial

from baliza_codec.bounded_dict import BoundedDict
from baliza_codec.errors import UserError
from baliza_runtime.ingest.udp import Address, UdpPort
from baliza_runtime.ingest.udp_bursts import Burst
from baliza_runtime.service.lifecycle import Lifecycle

MOST_PORTS = 64
MOST_ADDRESSES = 500_000


def port_range(first: int, last: int, setting: str) -> range:
    """`setting` names `last`, which is 0 for no range."""
    if last and not (first and first <= last < first + MOST_PORTS):
        raise UserError(
            f"{setting}={last} must end a range of 1 to {MOST_PORTS} ports, and the first port is {first}"
        )
    return range(first, (last or first) + 1)


class UdpPorts:
    """Answers from the port that an address last sent to, since a NAT lets no other through."""

    def __init__(self, ports: Sequence[UdpPort]) -> None:
        self._ports = ports
        self._used = BoundedDict[Address, UdpPort](MOST_ADDRESSES)

    def send(self, data: bytes, address: Address) -> bool:
        return self._used.get(address, self._ports[0]).send(data, address)

    async def read(self, life: Lifecycle, hear: Callable[[Burst], None]) -> None:
        for port in self._ports:
            heard = partial(self._hear, port, hear) if len(self._ports) > 1 else hear
            await life.enter(port.reading_in_place(heard, gather=True))

    def _hear(self, port: UdpPort, hear: Callable[[Burst], None], burst: Burst) -> None:
        for address in map(burst.address_of, burst.senders):
            self._used[address] = port
        hear(burst)
