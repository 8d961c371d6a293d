"""Alerting's settings."""

from baliza_runtime.mail import MailSettings
from baliza_runtime.settings import Count, Seconds


class AlertingSettings(MailSettings, kw_only=True, frozen=True):
    alert_late_seconds: Seconds = 180.0
    alert_retry_seconds: Seconds = 2.0
    alert_attempts: Count = 15
    alert_digest_seconds: Seconds = 15.0
