"""Whether NATS has been restarted since the log's compression was turned on or off."""

from collections.abc import AsyncIterator, Collection

from baliza.doctor import Finding
from baliza_codec.events import STREAMS
from baliza_runtime.log.connection import Log
from baliza_runtime.log.streams import COMPRESSION_CHANGED_ON, RESTART_FOR_COMPRESSION, stream_name

CHECK = "log compression"


async def examine(log: Log, server_ids: Collection[str]) -> AsyncIterator[Finding]:
    """`server_ids` are those of the running servers whose monitoring ports were seen."""
    link = await log.link()
    for stream in STREAMS:
        info = await link.call(link.jetstream.stream_info(stream_name(log.settings.domain, stream)))
        if (info.config.metadata or {}).get(COMPRESSION_CHANGED_ON) in (link.server_id, *server_ids):
            turned = "on" if info.config.compression == "s2" else "off"
            seen = f"it was turned {turned} after NATS started, and has no effect yet"
            yield Finding("warning", CHECK, seen, RESTART_FOR_COMPRESSION)
            return
