"""Which faults strike, and when. All of it follows from the seed."""

from collections.abc import Iterator, Sequence
from itertools import islice
from random import Random
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal["kill", "freeze", "depose", "cut", "fill", "delete", "close", "stall"]

MEAN_GAP_SECONDS = 1.5
SERVICES_A_ROUND = 3
# A long fault outlasts the time-outs of a request to NATS and of its pings.
SHORT_SECONDS, LONG_SECONDS, LONG_SHARE = (0.3, 3.0), (10.0, 13.0), 0.06


class Fault(NamedTuple):
    """It begins `gap_s` after the one before. `choice`, from 0 to 1, picks a node or a manner."""

    kind: Kind
    target: str
    seconds: float
    gap_s: float = 0
    choice: float = 0


def plan(seed: int, count: int, services: Sequence[str], cluster: bool) -> list[Fault]:
    return list(islice(_rounds(Random(seed), services, cluster), count))


def _rounds(random: Random, services: Sequence[str], cluster: bool) -> Iterator[Fault]:
    """Each round has every kind, and the services take turns, so that no run misses one by chance."""
    killed, frozen, streams = (
        _turns(random, each) for each in (services, services, ("records", "telemetry"))
    )
    while True:
        deck: list[tuple[Kind, str]] = [("fill", next(streams)), ("delete", "consumers")]
        deck += [("close", "mail"), ("stall", "stream client")]
        for server in ("nats", "database"):
            deck += [("kill", server), ("freeze", server), ("cut", server)]
        for _ in range(SERVICES_A_ROUND):
            deck += [("kill", next(killed)), ("freeze", next(frozen))]
        if cluster:
            deck.append(("depose", "nats"))
        for kind, target in random.sample(deck, len(deck)):
            seconds = random.uniform(*(LONG_SECONDS if random.random() < LONG_SHARE else SHORT_SECONDS))
            yield Fault(kind, target, seconds, random.uniform(0, 2 * MEAN_GAP_SECONDS), random.random())


def _turns(random: Random, names: Sequence[str]) -> Iterator[str]:
    while True:
        yield from random.sample(names, len(names))
