"""What happens to credentials. The secrets themselves are never events."""

from datetime import datetime

from baliza_codec.events.base import Event


class AccessChanged(Event, tag="access_changed", kw_only=True):
    """Someone logged in, failed to log in or logged out, a user or a token was changed, a restore began or
    finished, or telemetry was archived. `by` did `action` to `subject`. The event can be lost if NATS is away
    at that moment."""

    IDENTITY = ("action", "subject", "time")

    action: str
    subject: str
    by: str
    detail: str | None = None

    @classmethod
    def at(
        cls, time: datetime, action: str, subject: str, by: str, detail: str | None = None
    ) -> "AccessChanged":
        return cls(time=time, received=time, action=action, subject=subject, by=by, detail=detail)
