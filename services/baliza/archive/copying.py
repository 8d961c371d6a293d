"""Copies a stretch of the telemetry stream to a file, and compares the two."""

import os
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from pathlib import Path

from baliza.archive.file_format import ArchiveFile, Heading, Writer
from baliza.archive.stored_times import first_from
from baliza.command_io.outputs import whole_file
from baliza_codec.errors import UserError
from baliza_runtime.log.bounded_retry import PATIENCE_SECONDS, retry_within
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import Message
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.rewind_check import LogRewoundError
from baliza_runtime.system.files import sync_folder

BATCH_BYTES = 4 * 2**20


async def _batches(log: Log, first: int, last: int) -> AsyncGenerator[list[Message], None]:
    """The stream's leader must confirm each hole, so that a replica that lacks a message can't hide it."""

    async def confirm_hole(start: int, end: int) -> None:
        if (found := await first_from(log, start)) and found.sequence < end:
            raise UserError(f"NATS left out message {found.sequence}, which it has: run this again")

    expected = first
    async with Pull(log, "telemetry", first - 1, budget=BATCH_BYTES) as pull:
        while pull.after < last and not pull.caught_up:
            try:
                fetched = await retry_within(log, pull.fetch, PATIENCE_SECONDS)
            except LogRewoundError as error:
                raise UserError(str(error)) from None
            messages = [message for message in fetched if message.sequence <= last]
            for message in messages:
                if message.sequence != expected:
                    await confirm_hole(expected, message.sequence)
                expected = message.sequence + 1
            yield messages
    if expected <= last:
        await confirm_hole(expected, last + 1)


async def write(log: Log, heading: Heading, path: Path, progress: Callable[[int], None]) -> None:
    with whole_file(path) as output:
        writer = Writer(output, heading)
        async with aclosing(_batches(log, heading.first, heading.last)) as batches:
            async for messages in batches:
                writer.write(messages)
                progress(messages[-1].sequence if messages else heading.first)
        writer.seal()


def _flush_from_memory(path: Path) -> None:
    """A run that was killed may not have synced. And what is read back should come from the disk."""
    try:
        with path.open("rb") as file:
            os.fsync(file.fileno())
            with suppress(AttributeError):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        sync_folder(path.parent)
    except OSError as error:
        raise UserError(f"{path} can't be synced: {error.strerror or error}") from None


async def compare(
    log: Log, path: Path, first: int, last: int, progress: Callable[[int], None]
) -> tuple[ArchiveFile, Message | None]:
    """Raises unless the file is whole, and has each of these messages that the stream has, byte for byte.

    Returns the last of them too.
    """
    _flush_from_memory(path)

    def refusal(cause: object) -> UserError:
        return UserError(f"{cause}. The log keeps that day: move the file away, and run this again")

    try:
        file = ArchiveFile(path)
    except UserError as error:
        raise refusal(error) from None
    copies, final = file.messages(), None

    def copy_from(sequence: float) -> Message | None:
        try:
            return next((copy for copy in copies if copy.sequence >= sequence), None)
        except UserError as error:
            raise refusal(error) from None

    async with aclosing(_batches(log, first, last)) as batches:
        async for messages in batches:
            for final in messages:
                if copy_from(final.sequence) != final:
                    raise refusal(f"{path} does not have message {final.sequence} as the log has it")
            progress(final.sequence if final else first)
    copy_from(float("inf"))
    return file, final
