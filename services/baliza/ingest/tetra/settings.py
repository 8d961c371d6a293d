"""TETRA ingest's settings."""

from typing import Annotated

from msgspec import Meta

from baliza_runtime.settings import Seconds, Settings


class TetraSettings(Settings, kw_only=True, frozen=True):
    tetra_probe_seconds: Seconds = 30.0
    tetra_answer_seconds: Seconds = 5.0
    tetra_status_seconds: Seconds = 4.0
    tetra_queue: Annotated[int, Meta(ge=1, le=100_000)] = 256
    tetra_parts_seconds: Seconds = 120.0
    tetra_locate_seconds: Seconds = 30.0
    tetra_bridge_seconds: Seconds = 10.0
    tetra_ping_seconds: Seconds = 2.0
    tetra_icmp: bool = True
    tetra_spool_bytes: Annotated[int, Meta(ge=4096)] = 256 * 2**20
