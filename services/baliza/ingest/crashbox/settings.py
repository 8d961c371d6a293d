"""Crash box ingest's settings."""

from typing import Annotated

from msgspec import Meta

from baliza_codec.crashbox import MG_PER_COUNT
from baliza_runtime.settings import Seconds, Settings


class CrashboxSettings(Settings, kw_only=True, frozen=True):
    crashbox_mg_per_count: Annotated[float, Meta(gt=0, le=1000)] = MG_PER_COUNT
    crashbox_ask_seconds: Seconds = 5.0
    crashbox_locate_seconds: Seconds = 3600.0
    crashbox_line_seconds: Seconds = 2.0
    crashbox_spool_bytes: Annotated[int, Meta(ge=4096)] = 64 * 2**20
