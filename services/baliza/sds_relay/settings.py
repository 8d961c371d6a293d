"""The relay's settings."""

from baliza.sds_relay.mail.settings import GatewaySettings
from baliza_runtime.settings import Count, Seconds


class RelaySettings(GatewaySettings, kw_only=True, frozen=True):
    sds_attempts: Count = 3
    sds_busy_attempts: Count = 6
    sds_retry_seconds: Seconds = 2.0
    sds_report_seconds: Seconds = 15.0
    sds_request_seconds: Seconds = 10.0
    sds_expiry_seconds: Seconds = 86_400.0
    sds_late_seconds: Seconds = 900.0
