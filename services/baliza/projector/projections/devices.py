"""When each device was first and last heard, and its latest fix, which goes by `time` and not by arrival."""

from datetime import datetime

import msgspec

from baliza.projector.batch import Batch, Projection
from baliza.projector.table import Row, Table
from baliza_codec.events import Position, Report
from baliza_runtime.database import Connection

_FIX = ("time", "received", "lat", "lon", "speed_kmh", "course_deg")
_NEWER = "old.time IS NULL OR (excluded.time, old.received) > (old.time, excluded.received)"
DEVICES = Table(
    "devices",
    """device text, first_seen timestamptz, last_seen timestamptz, time timestamptz, received timestamptz,
       lat float8, lon float8, speed_kmh float8, course_deg float8""",
    key=("device",),
    on_conflict="""DO UPDATE SET first_seen = least(old.first_seen, excluded.first_seen),
                                 last_seen = greatest(old.last_seen, excluded.last_seen), """
    + ", ".join(f"{name} = CASE WHEN {_NEWER} THEN excluded.{name} ELSE old.{name} END" for name in _FIX),
)


class _Heard(msgspec.Struct, gc=False):
    first: datetime
    last: datetime
    fix: Position | None = None

    def row(self, device: str) -> Row:
        if (p := self.fix) is None:
            return device, self.first, self.last, None, None, None, None, None, None
        return device, self.first, self.last, p.time, p.received, p.lat, p.lon, p.speed_kmh, p.course_deg


async def apply(connection: Connection, batch: Batch) -> None:
    devices: dict[str, _Heard] = {}
    for _, reports in batch.messages(Report):
        for report in reports:
            received = report.received
            heard = devices.get(report.device)
            if heard is None:
                heard = devices[report.device] = _Heard(received, received)
            elif received > heard.last:
                heard.last = received
            elif received < heard.first:
                heard.first = received
            if type(report) is Position and report.trusted:
                old = heard.fix
                if old is None or (report.time, old.received) > (old.time, received):
                    heard.fix = report
    # In one order always, so that the two streams' transactions can't deadlock.
    await DEVICES.upsert(connection, [devices[device].row(device) for device in sorted(devices)])


PROJECTION = Projection(apply, latest=(DEVICES,))
