"""Backfill's settings."""

from baliza_runtime.settings import Count, Days, Seconds, Settings


class BackfillSettings(Settings, kw_only=True, frozen=True):
    backfill_reorder_seconds: Seconds = 2.0
    backfill_silence_seconds: Seconds = 120.0
    backfill_retry_seconds: Seconds = 5.0
    backfill_longest_pause_seconds: Seconds = 300.0
    backfill_tries: Count = 24
    backfill_give_up_days: Days = 30.0
    backfill_requests_per_second: Count = 200
    backfill_device_requests_per_second: Count = 4
