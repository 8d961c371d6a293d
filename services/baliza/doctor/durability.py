"""Whether NATS syncs before it acknowledges, and has room.

Neither the server's INFO nor JetStream's API tells a client of the sync setting, and `$SYS` answers only the
system account. That leaves the monitoring port, and the embedded server's own file.
"""

import os
import re
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from pathlib import Path

import httpx
import msgspec
from nats.js.errors import NotFoundError

from baliza.doctor import Finding
from baliza_codec.events import STREAMS
from baliza_runtime.log.connection import Log
from baliza_runtime.log.streams import personal_stream_name, stream_name
from baliza_runtime.settings import variable
from baliza_runtime.system.diagnostics import describe, without_password

CHECK = "NATS sync"
FULL_PERCENT = 90
_SET_IT = "put `sync_interval: always` in the `jetstream` block of its configuration, and restart it"
_SHOW_IT = "give each server `http: 127.0.0.1:8222`, or another private address, and pass --nats-monitor URL"


class _Config(msgspec.Struct):
    max_storage: int
    sync_always: bool = False


class _Stats(msgspec.Struct):
    storage: int


class _JetStream(msgspec.Struct):
    config: _Config
    stats: _Stats


class _Server(msgspec.Struct):
    server_id: str
    server_name: str
    jetstream: _JetStream


def _room(what: str, used: int, limit: int, fix: str) -> Finding:
    seen = f"{what} is {100 * used // limit}% full"
    return (
        Finding("fault", "disk", seen, fix)
        if 100 * used >= FULL_PERCENT * limit
        else Finding("ok", "disk", seen)
    )


async def stream_room(log: Log) -> AsyncIterator[Finding]:
    for stream in STREAMS:
        if (extent := await log.extent(stream)).max_bytes:
            fix = f"raise {variable(f'{stream}_max_bytes')}, and restart the projector"
            yield _room(f"the {stream} stream", extent.size_bytes, extent.max_bytes, fix)
    link = await log.link()
    with suppress(NotFoundError):
        info = await link.call(link.jetstream.stream_info(personal_stream_name(log.settings.domain)))
        if 0 < (most := info.config.max_msgs or 0) <= 2 * info.state.messages:
            fix = f"set {variable('personal_max_days')}, and restart the API"
            yield _room("the personal stream", info.state.messages, most, fix)


async def monitored(
    log: Log, client: httpx.AsyncClient, urls: Sequence[str], server_ids: set[str]
) -> AsyncIterator[Finding]:
    """Every server that holds the log must be seen, and no other counts. It adds those to `server_ids`."""
    link, peers = await log.link(), set[str]()
    for stream in STREAMS:
        info = await link.call(link.jetstream.stream_info(stream_name(log.settings.domain, stream)))
        if info.cluster and info.cluster.name:
            peers |= {
                info.cluster.leader or "the leader",
                *(p.name or "" for p in info.cluster.replicas or ()),
            }
    # nats-py has no public name for the server's INFO.
    unseen = peers or {link.client._server_info["server_name"]}
    for url in urls:
        shown = without_password(url)
        try:
            answer = await client.get(url.rstrip("/").removesuffix("/varz") + "/varz")
            server = msgspec.json.decode(answer.raise_for_status().content, type=_Server)
        except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
            seen = f"{shown} gives no JetStream settings: {describe(error)}"
            yield Finding("unknown", CHECK, seen, "name the monitoring port, as http://127.0.0.1:8222")
            continue
        if server.server_name not in peers and server.server_id != link.server_id:
            yield Finding("unknown", CHECK, f"{shown} is a server that does not hold this log", _SHOW_IT)
            continue
        unseen = unseen - {server.server_name}
        server_ids.add(server.server_id)
        config = server.jetstream.config
        if config.sync_always:
            yield Finding("ok", CHECK, f"{shown} syncs before it acknowledges")
        else:
            seen = f"{shown} acknowledges before it syncs, so a power cut loses acknowledged events"
            yield Finding("fault", CHECK, seen, _SET_IT)
        if config.max_storage > 0:
            fix = "enlarge its disk, raise `max_file_store` if that is set, and restart it"
            yield _room(
                f"JetStream's allowance at {shown}", server.jetstream.stats.storage, config.max_storage, fix
            )
    if unseen:
        which = ", ".join(sorted(unseen)) if peers else "the server"
        yield Finding("unknown", CHECK, f"the setting of {which} can't be seen by a client", _SHOW_IT)


def _started(pid: int) -> float:
    ticks = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[19])
    return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) + ticks / os.sysconf("SC_CLK_TCK")


def embedded(data: Path, pid: int) -> Finding:
    path, fix = data / "nats" / "nats.conf", "restart `baliza up`, which writes the file anew"
    try:
        # The start is known only to a clock tick, and the clock may since have been slewed.
        text, changed = path.read_text(errors="replace"), path.stat().st_mtime > _started(pid) + 2
    except OSError as error:
        seen = f"{error.filename} can't be read: {error.strerror}"
        return Finding("unknown", CHECK, seen, "run this on the machine of `baliza up`, as its user")
    if not re.search(r"^\s*sync_interval: always\s*$", text, re.MULTILINE):
        return Finding("fault", CHECK, f"{path} lacks `sync_interval: always`", fix)
    if changed:
        return Finding("unknown", CHECK, f"{path} has changed since the server started", fix)
    return Finding("ok", CHECK, "the embedded server was started with `sync_interval: always`")
