"""Encodes a state for its snapshot, without holding the event loop for all of a large one."""

from collections.abc import Iterator
from typing import TypeVar

import msgspec

from baliza_runtime.system.tasks import LoopYielder

T = TypeVar("T")
ITEMS_A_STEP = 100


class FrozenItems(list[T]):
    """A list that was made for one dump, and whose items never change. So they can be encoded later."""


async def encode(dumped: object) -> bytes:
    """The JSON of the state as it is now: all but its `FrozenItems` is encoded before another task runs."""
    turns, encoded = LoopYielder(), []
    for piece in list(_pieces(dumped)):
        if isinstance(piece, list):
            await turns.give_way()
            encoded.append(msgspec.json.encode(piece)[1:-1])
        else:
            encoded.append(piece)
    return b"".join(encoded)


def _pieces(dumped: object) -> Iterator[bytes | list[object]]:
    """JSON, and runs of an array's items that have yet to be encoded."""
    if isinstance(dumped, FrozenItems):
        yield b"["
        for start in range(0, len(dumped), ITEMS_A_STEP):
            yield b"," if start else b""
            yield dumped[start : start + ITEMS_A_STEP]
        yield b"]"
    elif isinstance(dumped, tuple):
        yield b"["
        for place, part in enumerate(dumped):
            yield b"," if place else b""
            yield from _pieces(part)
        yield b"]"
    else:
        yield msgspec.json.encode(dumped)
