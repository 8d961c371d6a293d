"""The streams of a domain, and the subjects in them."""

import secrets
import zlib
from dataclasses import dataclass
from datetime import datetime

import structlog
from nats.js import JetStreamContext, api
from nats.js.errors import APIError, BadRequestError, NotFoundError

from baliza_codec.events import STREAMS, Stream
from baliza_runtime.settings import Settings

logger = structlog.get_logger()

DUPLICATE_SECONDS = 120.0
LOG_ID = "baliza.log_id"
# The server on which the compression was last changed. It has a new id after the restart that this needs.
COMPRESSION_CHANGED_ON = "baliza.compression_changed_on"
RESTART_FOR_COMPRESSION = "restart NATS, or each node of a cluster in turn"
NAME_IN_USE = 10058
MOST_PERSONAL_MESSAGES = 10_000_000


@dataclass(frozen=True)
class Extent:
    """What a stream holds. `log_id` tells it from an earlier stream of the same name.

    `size_bytes` and `max_bytes` count messages before compression, so neither is room on the disk.
    """

    log_id: str
    first: int
    last: int
    size_bytes: int
    max_bytes: int | None
    created: datetime | None
    replicas: int = 1

    @classmethod
    def of(cls, info: api.StreamInfo) -> "Extent":
        limit = info.config.max_bytes
        log_id = (info.config.metadata or {}).get(LOG_ID, "")
        state = info.state
        return cls(
            log_id,
            state.first_seq,
            state.last_seq,
            state.bytes,
            limit if limit and limit > 0 else None,
            info.created,
            info.config.num_replicas or 1,
        )


def stream_name(domain: str, stream: Stream) -> str:
    return f"baliza_{domain}_{stream}"


def subject(domain: str, stream: Stream, kind: str, partition: int | str) -> str:
    return f"baliza.{domain}.{stream}.{kind}.{partition}"


def state_stream_name(domain: str) -> str:
    return f"baliza_{domain}_state"


def state_subject(domain: str, key: str) -> str:
    return f"baliza.{domain}.state.{key}"


def personal_stream_name(domain: str) -> str:
    return f"baliza_{domain}_personal"


def personal_subject(domain: str, key: str) -> str:
    return f"baliza.{domain}.personal.{key}"


def partition_of(device: str | None, partitions: int) -> int:
    return zlib.crc32(device.encode()) % partitions if device else 0


def _compression(settings: Settings) -> api.StoreCompression:
    return api.StoreCompression.S2 if settings.log_compression else api.StoreCompression.NONE


async def apply_compression(jetstream: JetStreamContext, settings: Settings) -> bool:
    """Returns whether it changed a stream. NATS acts on the change only once it has been restarted."""
    changed = False
    for stream in STREAMS:
        config = (await jetstream.stream_info(stream_name(settings.domain, stream))).config
        if config.compression != _compression(settings):
            await jetstream.update_stream(config.evolve(compression=_compression(settings)))
            changed = True
    return changed


def _with_limits(config: api.StreamConfig, settings: Settings, stream: Stream) -> api.StreamConfig:
    telemetry = stream == "telemetry"
    max_age = (settings.telemetry_max_days or 0) * 86400 if telemetry else 0
    return config.evolve(
        max_age=max_age,
        max_bytes=(settings.telemetry_max_bytes if telemetry else settings.records_max_bytes) or -1,
        duplicate_window=min(DUPLICATE_SECONDS, max_age or DUPLICATE_SECONDS),
        compression=_compression(settings),
    )


async def _add(jetstream: JetStreamContext, config: api.StreamConfig) -> None:
    try:
        await jetstream.add_stream(config)
    except BadRequestError as error:
        if error.err_code != NAME_IN_USE:
            raise


async def _replicate(jetstream: JetStreamContext, name: str, replicas: int) -> None:
    """Never lowers the count, so a process that lacks the setting can't take copies away."""
    try:
        config = (await jetstream.stream_info(name)).config
        if (config.num_replicas or 1) < replicas:
            await jetstream.update_stream(config.evolve(num_replicas=replicas))
    except NotFoundError:
        pass
    except APIError as error:
        # The stream works as it is, and the next connection tries again.
        logger.error("BALIZA_NATS_REPLICAS can't be applied", stream=name, error=error.description)


async def _update(
    jetstream: JetStreamContext, config: api.StreamConfig, wanted: api.StreamConfig, server_id: str
) -> None:
    if wanted.compression == config.compression:
        await jetstream.update_stream(wanted)
        return
    metadata = (wanted.metadata or {}) | {COMPRESSION_CHANGED_ON: server_id}
    await jetstream.update_stream(wanted.evolve(metadata=metadata))
    logger.warning(
        "NATS follows BALIZA_LOG_COMPRESSION only after a restart",
        stream=config.name,
        fix=RESTART_FOR_COMPRESSION,
    )


async def ensure_streams(
    jetstream: JetStreamContext, settings: Settings, apply_limits: bool, server_id: str = ""
) -> None:
    """Makes the streams that are missing. One service applies limits, so that none undoes another's."""
    for stream in STREAMS:
        name = stream_name(settings.domain, stream)
        try:
            config = (await jetstream.stream_info(name)).config
        except NotFoundError:
            config = api.StreamConfig(
                name=name,
                subjects=[subject(settings.domain, stream, "*", "*")],
                storage=api.StorageType.FILE,
                discard=api.DiscardPolicy.NEW,
                num_replicas=settings.nats_replicas,
                metadata={LOG_ID: secrets.token_hex(8)},
            )
            await _add(jetstream, _with_limits(config, settings, stream))
        else:
            if apply_limits and (wanted := _with_limits(config, settings, stream)) != config:
                await _update(jetstream, config, wanted, server_id)
    if apply_limits and settings.nats_replicas > 1:
        names = [stream_name(settings.domain, stream) for stream in STREAMS]
        for name in (*names, state_stream_name(settings.domain), personal_stream_name(settings.domain)):
            await _replicate(jetstream, name, settings.nats_replicas)


async def ensure_state_stream(jetstream: JetStreamContext, settings: Settings) -> None:
    """It keeps the last message of each subject. It is no part of the log, and may be deleted."""
    config = api.StreamConfig(
        name=state_stream_name(settings.domain),
        subjects=[state_subject(settings.domain, ">")],
        storage=api.StorageType.FILE,
        max_msgs_per_subject=1,
        num_replicas=settings.nats_replicas,
    )
    await _add(jetstream, config)


async def ensure_personal_stream(jetstream: JetStreamContext, settings: Settings) -> None:
    """It is made with as many copies as the records have, also by a process that lacks the setting.

    It is never compressed: that writes a new file, and an erasure could not overwrite the old one's bytes.
    """
    name = personal_stream_name(settings.domain)
    try:
        await jetstream.stream_info(name)
    except NotFoundError:
        records = (await jetstream.stream_info(stream_name(settings.domain, "records"))).config
        config = api.StreamConfig(
            name=name,
            subjects=[personal_subject(settings.domain, ">")],
            storage=api.StorageType.FILE,
            discard=api.DiscardPolicy.NEW,
            max_msgs=MOST_PERSONAL_MESSAGES,
            deny_purge=True,
            num_replicas=records.num_replicas,
        )
        await _add(jetstream, config)
