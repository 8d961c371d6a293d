"""The relay's settings."""

from typing import Annotated

from msgspec import Meta

from baliza.sds_relay.mail.settings import GatewaySettings
from baliza_runtime.settings import Seconds


class RelaySettings(GatewaySettings, kw_only=True, frozen=True):
    sds_attempts: Annotated[int, Meta(ge=1, le=1000)] = 3
    sds_busy_attempts: Annotated[int, Meta(ge=1, le=1000)] = 6
    sds_retry_seconds: Seconds = 2.0
    sds_report_seconds: Seconds = 15.0
    sds_request_seconds: Seconds = 10.0
    sds_expiry_seconds: Seconds = 86_400.0
    sds_late_seconds: Seconds = 900.0
