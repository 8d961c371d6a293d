"""Where each tracker was last heard, and when it is owed an acknowledgement."""

from datetime import datetime, timedelta
from typing import Generic, TypeVar

from baliza_codec.events import Connection
from baliza_codec.tracker import Uplink
from baliza_codec.tracker.history import DateConvention

R = TypeVar("R")


class Session(Generic[R]):
    """`route` is whatever the transport needs in order to reply."""

    __slots__ = ("acknowledge_at", "form", "heard", "retired", "route", "start", "usual_sender")

    def __init__(self, route: R, now: datetime) -> None:
        self.route = route
        self.start = 0
        self.form = 0
        self.heard = now
        self.acknowledge_at = now
        # The kernel's name for its route, once a usual frame from there is known to be let in and to change
        # neither route nor dialect. Empty again when one of those changes, or its entry in the registry.
        self.usual_sender = b""
        # Whether its device has been forgotten since it was last heard.
        self.retired = False


class Sessions(Generic[R]):
    """Holds one session for each admitted device, so the limit on devices bounds it."""

    def __init__(self, acknowledge_every: timedelta) -> None:
        self._every = acknowledge_every
        self.by_serial: dict[int, Session[R]] = {}
        # How many GPS rollovers a tracker is behind by, for the few that are.
        self.rollovers: dict[int, int] = {}
        # The serials whose route or dialect has changed since this was last emptied.
        self.changed: set[int] = set()

    def dialect(self, serial: int) -> DateConvention:
        session = self.by_serial[serial]
        return DateConvention(session.start, session.form, self.rollovers.get(serial, 0))

    def note_rollovers(self, serial: int, count: int | None) -> None:
        if count is not None and count != self.rollovers.get(serial, 0):
            self.changed.add(serial)
            if count:
                self.rollovers[serial] = count
            else:
                del self.rollovers[serial]

    def knows(self, serial: int) -> bool:
        return (session := self.by_serial.get(serial)) is not None and not session.retired

    def retire(self, serial: int, time: datetime) -> None:
        """Its next frame counts as a first one, and so is acknowledged at once."""
        if (session := self.by_serial.get(serial)) and session.heard <= time:
            session.retired, session.acknowledge_at = True, session.heard

    def hear(self, serial: int, uplink: Uplink, route: R, now: datetime) -> bool:
        """Notes a frame on its way to the log, and says whether to acknowledge it once it is there."""
        session = self.by_serial.get(serial)
        if session is None:
            session = self.by_serial[serial] = Session(route, now)
            self.changed.add(serial)
        if route != session.route or uplink.start != session.start or uplink.form not in (session.form, 0):
            session.route, session.start, session.form = route, uplink.start, uplink.form or session.form
            session.usual_sender = b""
            self.changed.add(serial)
        session.heard, session.retired = now, False
        if (
            now >= session.acknowledge_at
            or uplink.wants_acknowledgement
            or Connection in map(type, uplink.events)
        ):
            session.acknowledge_at = now + self._every
            return True
        return False
