"""When a device really changed vehicle."""

from baliza_codec.events.base import DeviceId, Event, Time


class AssignmentDated(Event, tag="assignment_dated", kw_only=True):
    """The device's latest move, into `vehicle` or (if that is null) out of one, happened at `since`."""

    IDENTITY = ("device", "time")

    device: DeviceId
    vehicle: str | None
    since: Time
    by: str
