"""The telemetry stream's age limit, which removes messages whether or not they have been archived."""

from baliza.archive.file_names import stretch_of
from baliza_runtime.log.bounded_retry import PATIENCE_SECONDS, retry_within
from baliza_runtime.log.connection import Log
from baliza_runtime.log.streams import Extent, stream_name

REMEDY = "unset BALIZA_TELEMETRY_MAX_DAYS, and restart the projector"


async def age_limit_warning(log: Log) -> str | None:
    """It asks the stream, since a command's environment may not be the projector's."""

    async def limit_seconds() -> float | None:
        link, name = await log.link(), stream_name(log.settings.domain, "telemetry")
        return (await link.call(link.jetstream.stream_info(name))).config.max_age

    if seconds := await retry_within(log, limit_seconds, PATIENCE_SECONDS):
        return f"the log drops telemetry after {seconds / 86400:g} days, even if it has not been archived"
    return None


def missed(extent: Extent, archived_names: list[str]) -> str | None:
    """What has left the stream since the last archive of this log, and so is in no file."""
    stretches = filter(None, map(stretch_of, archived_names))
    last = max((each.last for each in stretches if each.log_id == extent.log_id), default=None)
    if last is None or extent.first <= last + 1:
        return None
    return f"messages {last + 1:,} to {extent.first - 1:,} left the log without being archived"
