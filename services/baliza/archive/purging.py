"""Removes from the stream the telemetry that has been archived."""

from baliza_codec.errors import UserError
from baliza_runtime.log.bounded_retry import PATIENCE_SECONDS, retry_within
from baliza_runtime.log.connection import Log
from baliza_runtime.log.messages import Message
from baliza_runtime.log.rewind_check import digest_of, rewound
from baliza_runtime.log.streams import stream_name


async def purge(log: Log, log_id: str, final: Message) -> None:
    """Removes telemetry up to this message, unless the log has been exchanged since that was read."""

    async def attempt() -> None:
        if (await log.extent("telemetry")).log_id != log_id:
            raise UserError("stopped before the end: the log was replaced while it was being archived")
        if reason := await rewound(log, "telemetry", final.sequence, digest_of(final.data)):
            raise UserError(reason)
        link, name = await log.link(), stream_name(log.settings.domain, "telemetry")
        await link.call(link.jetstream.purge_stream(name, seq=final.sequence + 1))

    await retry_within(log, attempt, PATIENCE_SECONDS)
