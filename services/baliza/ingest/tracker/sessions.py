"""Where each tracker was last heard, and when it is owed an acknowledgement."""

from datetime import datetime, timedelta
from typing import Generic, TypeVar

from baliza_codec.events import Connection
from baliza_codec.tracker import Uplink

R = TypeVar("R")


class Session(Generic[R]):
    """`route` is whatever the shell needs in order to reply."""

    __slots__ = ("acknowledge_at", "route", "start")

    def __init__(self, route: R, now: datetime) -> None:
        self.route = route
        self.start = 0
        self.acknowledge_at = now


class Sessions(Generic[R]):
    """Holds one session for each admitted device, so the limit on devices bounds it."""

    def __init__(self, acknowledge_every: timedelta) -> None:
        self._every = acknowledge_every
        self.by_serial: dict[int, Session[R]] = {}

    def hear(self, serial: int, uplink: Uplink, route: R, now: datetime) -> bool:
        """Notes a frame on its way to the log, and says whether to acknowledge it once it is there."""
        session = self.by_serial.get(serial)
        if session is None:
            session = self.by_serial[serial] = Session(route, now)
        session.route = route
        session.start = uplink.start
        if (
            now >= session.acknowledge_at
            or uplink.wants_acknowledgement
            or Connection in map(type, uplink.events)
        ):
            session.acknowledge_at = now + self._every
            return True
        return False
