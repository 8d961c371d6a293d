"""What a service has made of a stream so far, kept in JetStream so that any machine can resume from it.

A snapshot only saves reading: one that is lost, torn or of another log is passed over.
"""

import asyncio
import zlib
from contextlib import suppress
from typing import Generic, TypeVar

import msgspec
import structlog
from nats.js.errors import NotFoundError

from baliza_codec.events import Stream
from baliza_runtime.backoff import Backoff
from baliza_runtime.diagnostics import describe
from baliza_runtime.log.connection import NATS_FAULTS, Link, Log
from baliza_runtime.log.messages import MOST_BYTES, UNREADABLE
from baliza_runtime.log.streams import ensure_state_stream, state_stream_name, state_subject

T = TypeVar("T")
logger = structlog.get_logger()


class _Head(msgspec.Struct):
    log_id: str
    sequence: int
    # Pieces go to two slots in turn, so a save that is cut off leaves the last one whole.
    slot: int
    pieces: int


class Snapshots(Generic[T]):
    def __init__(self, log: Log, name: str, stream: Stream, kind: type[T]) -> None:
        self._log = log
        self._name = name
        self._stream = stream
        self._decoder = msgspec.msgpack.Decoder(kind)
        self._slot = 0

    def _subject(self, part: str) -> str:
        return state_subject(self._log.settings.domain, f"snapshot.{self._name}.{part}")

    async def load(self) -> tuple[int, T] | None:
        """The sequence and the state of the last one. It waits for NATS."""
        backoff = Backoff("reading a snapshot")
        while True:
            try:
                return await self._load(await self._log.link())
            except NotFoundError:
                return None
            except (*UNREADABLE, zlib.error) as error:
                logger.warning("a snapshot can't be read", name=self._name, error=describe(error))
                return None
            except NATS_FAULTS as error:
                await backoff.failed(error)

    async def _load(self, link: Link) -> tuple[int, T] | None:
        async def read(part: str) -> bytes:
            stream = state_stream_name(self._log.settings.domain)
            return (await link.call(link.jetstream.get_last_msg(stream, self._subject(part)))).data or b""

        head = msgspec.json.decode(await read("head"), type=_Head)
        self._slot = head.slot
        extent = await self._log.extent(self._stream)
        if head.log_id != extent.log_id or head.sequence > extent.last:
            return None
        data = b"".join([await read(f"{head.slot}.{piece}") for piece in range(head.pieces)])
        return head.sequence, self._decoder.decode(zlib.decompress(data))

    @staticmethod
    def freeze(state: T) -> bytes:
        """The state as it is this instant, for `save`."""
        return msgspec.msgpack.encode(state)

    async def save(self, sequence: int, frozen: bytes) -> bool:
        """One try. Call it only once all that the state led the service to publish is stored."""
        data, slot = await asyncio.to_thread(zlib.compress, frozen, 1), 1 - self._slot
        pieces = [data[start : start + MOST_BYTES] for start in range(0, len(data), MOST_BYTES)]
        with suppress(*NATS_FAULTS):
            link = await self._log.link()
            await link.call(ensure_state_stream(link.jetstream, self._log.settings))
            head = _Head((await self._log.extent(self._stream)).log_id, sequence, slot, len(pieces))
            parts = {f"{slot}.{number}": piece for number, piece in enumerate(pieces)}
            for part, payload in {**parts, "head": msgspec.json.encode(head)}.items():
                await link.call(link.jetstream.publish(self._subject(part), payload))
            self._slot = slot
            return True
        return False
