"""Records each archive in the audit trail. That also tells what has been archived once its file has left."""

import getpass
import socket
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import msgspec

from baliza.archive.file_format import ArchiveFile
from baliza_codec.events.access import AccessChanged
from baliza_runtime.log.bounded_retry import PATIENCE_SECONDS, retry_within
from baliza_runtime.log.connection import Log
from baliza_runtime.log.pull import Pull
from baliza_runtime.log.streams import subject

ACTION = "telemetry_archived"


async def recorded(log: Log) -> dict[str, str]:
    """Each recorded file's name and detail. Imported records are another log's."""
    found = {}
    async with Pull(log, AccessChanged.STREAM, 0, [AccessChanged.kind()]) as pull:
        while not pull.caught_up:
            for message in await retry_within(log, pull.fetch, PATIENCE_SECONDS):
                if ACTION.encode() in message.data and not message.imported:
                    for event in message.open().events:
                        if isinstance(event, AccessChanged) and event.action == ACTION:
                            found[event.subject] = event.detail or ""
    return found


async def record(log: Log, file: ArchiveFile) -> None:
    heading = file.heading
    detail = (
        f"Stored from {heading.start:%Y-%m-%d %H:%M:%S} to {heading.end:%Y-%m-%d %H:%M:%S} UTC. "
        f"Written to {file.path.parent.absolute()} by {_account()}. Sealed with SHA-256 {file.checksum}."
    )
    # A folder's name need not be UTF-8.
    detail = detail.encode(errors="replace").decode()
    event = AccessChanged.at(datetime.now(UTC), ACTION, file.path.name, "the command line", detail)
    address = subject(log.settings.domain, event.STREAM, event.kind(), 0)
    await retry_within(log, partial(log.store, address, msgspec.json.encode([event])), PATIENCE_SECONDS)


def _account() -> str:
    with suppress(KeyError, OSError):
        return f"{getpass.getuser()}@{socket.gethostname()}"
    return socket.gethostname()
