"""The air and the infrastructure between radios."""

import asyncio
import random
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

TYPE_4, STATUS = 12, 13
MOST_SSI = 16_777_214
MOST_IN_FLIGHT = 10_000


class Sds(NamedTuple):
    """`data` is `bits` long, padded with zeros to whole bytes. `service` is as in AT+CTSDS."""

    sender: int
    to: int
    service: int
    data: bytes
    bits: int


class Subscriber(Protocol):
    ssi: int
    talkgroups: set[int]

    def receive(self, sds: Sds) -> None: ...


class Network:
    """`loss` and `refusal` are shares of 1. Each SDS takes up to `delay_seconds`.

    What one sender sends to one address stays in order. `loses` picks further messages to lose. All four
    may be changed at any time.
    """

    def __init__(self, seed: int = 0, loss: float = 0, delay_seconds: float = 0, refusal: float = 0) -> None:
        self.loss, self.delay_seconds, self.refusal = loss, delay_seconds, refusal
        self.loses: Callable[[Sds], bool] = lambda _: False
        self.counts: Counter[str] = Counter()
        self.in_flight = 0
        self._random = random.Random(seed)
        self._subscribers: dict[int, Subscriber] = {}
        self._paths: dict[tuple[int, int], deque[Sds]] = {}

    def join(self, subscriber: Subscriber) -> None:
        if subscriber.ssi in self._subscribers:
            raise ValueError(f"the SSI {subscriber.ssi} is already on the network")
        self._subscribers[subscriber.ssi] = subscriber

    def send(self, sds: Sds) -> bool:
        """Whether the network took it. As on a real one, that says nothing of its arrival."""
        refused, lost, delay = (self._random.random() for _ in range(3))
        if refused < self.refusal or self.in_flight >= MOST_IN_FLIGHT:
            self.counts["refused"] += 1
            return False
        if lost < self.loss or self.loses(sds):
            self.counts["lost"] += 1
            return True
        path = sds.sender, sds.to
        self._paths.setdefault(path, deque()).append(sds)
        self.in_flight += 1
        asyncio.get_running_loop().call_later(delay * self.delay_seconds, self._deliver_oldest, path)
        return True

    def _deliver_oldest(self, path: tuple[int, int]) -> None:
        sds = self._paths[path].popleft()
        if not self._paths[path]:
            del self._paths[path]
        self.in_flight -= 1
        self.counts["carried"] += 1
        if addressee := self._subscribers.get(sds.to):
            addressee.receive(sds)
            return
        for member in list(self._subscribers.values()):
            if sds.to in member.talkgroups and member.ssi != sds.sender:
                member.receive(sds)
