"""Commits a batch's rows and its checkpoint in one transaction."""

from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import asyncpg

from baliza.projector.batch import Batch
from baliza.projector.checkpoints import Checkpoint, advance
from baliza.projector.projections import PROJECTIONS
from baliza_runtime.db.connections import Connection
from baliza_runtime.log.messages import DecodedMessage, Fault, Message
from baliza_runtime.system.diagnostics import describe

# The search for a bad event keeps about this many decoded at once. Each part costs several round trips.
SEARCHED_EVENTS = 4000
# About 200 positions. Fewer are written faster as rows.
COLUMN_BYTES = 45_000

# Faults of the data. Anything else is a fault of the database, to be waited out.
POISON = (
    asyncpg.DataError,
    asyncpg.IntegrityConstraintViolationError,
    asyncpg.ProgramLimitExceededError,
    ValueError,
    TypeError,
    OverflowError,
)


async def prepare(messages: Sequence[Message], may_stage: bool) -> Batch:
    """Much telemetry is read into columns, which only a role that may stage can write."""
    if may_stage and sum(len(each.data) for each in messages if each.stream == "telemetry") >= COLUMN_BYTES:
        # As rows, the event at fault is found and set aside.
        with suppress(*POISON):
            batch = Batch(messages)
            await batch.read_columns()
            return batch
    return Batch(messages)


async def commit(
    connection: Connection,
    old: Sequence[Checkpoint],
    new: Checkpoint,
    messages: Sequence[Message] | Batch,
    set_aside: Callable[[list[Fault]], Awaitable[None]],
) -> int:
    """Returns how many events the messages held."""
    batch = messages if isinstance(messages, Batch) else Batch(messages)
    try:
        async with connection.transaction():
            # It comes first, so that a writer that must wait for a rebuild's switch holds no other lock.
            await advance(connection, old, new)
            await _apply(connection, batch)
            await set_aside(batch.tally().faults)
    except POISON:
        async with connection.transaction():
            await advance(connection, old, new)
            faults = [*batch.tally().faults]
            for part in _parts(batch.decoded_messages()):
                faults += await _isolate(connection, part)
            await set_aside(faults)
    return batch.tally().events


def _parts(decoded_messages: Iterable[DecodedMessage]) -> Iterator[list[DecodedMessage]]:
    part, events = [], 0
    for each in decoded_messages:
        part.append(each)
        if (events := events + len(each.events)) >= SEARCHED_EVENTS:
            yield part
            part, events = [], 0
    if part:
        yield part


async def _apply(connection: Connection, batch: Batch) -> None:
    for projection in PROJECTIONS:
        await projection.apply(connection, batch)


async def _isolate(connection: Connection, decoded_messages: Sequence[DecodedMessage]) -> list[Fault]:
    """Writes all that can be written, halving what fails until single events are left."""
    try:
        async with connection.transaction():
            await _apply(connection, Batch(decoded_messages))
        return []
    except POISON as error:
        if len(decoded_messages) > 1:
            halves = [
                decoded_messages[: len(decoded_messages) // 2],
                decoded_messages[len(decoded_messages) // 2 :],
            ]
        elif (count := len(decoded_messages[0].events)) > 1:
            message, events, places = (
                decoded_messages[0].message,
                decoded_messages[0].events,
                decoded_messages[0].places,
            )
            parts = (slice(count // 2), slice(count // 2, None))
            halves = [[DecodedMessage(message, events[part], places[part])] for part in parts]
        else:
            return [decoded_messages[0].fault(0, describe(error))]
    return [fault for half in halves for fault in await _isolate(connection, half)]
