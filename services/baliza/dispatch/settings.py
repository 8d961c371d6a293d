"""Dispatch's settings."""

from baliza_runtime.settings import Seconds, Settings


class DispatchSettings(Settings, kw_only=True, frozen=True):
    osm_file: str = ""
    dispatch_fresh_seconds: Seconds = 15.0
