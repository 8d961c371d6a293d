"""Turns one device's records into positions and readings, leaving out the values that haven't changed."""

from datetime import UTC, datetime, timedelta
from operator import attrgetter

from baliza_codec.events import Event, Position
from baliza_codec.faults import Fault
from baliza_codec.fixes import position
from baliza_codec.teltonika.records import Contents, Record
from baliza_codec.teltonika.sensors import HDOP, readings

# So that a new rule, or a chart of the last hour, soon meets a value that never changes.
REPEAT_MILLISECONDS = 600_000
# No device was made before 2000, so an earlier time is that of a clock that hasn't been set.
EARLIEST_MILLISECONDS = 946_684_800_000
_YEAR_3000_MILLISECONDS = 32_503_680_000_000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND, _MICROSECOND = timedelta(milliseconds=1), timedelta(microseconds=1)
_MOST_IN_A_MILLISECOND = 16
_BY_TIME = attrgetter("milliseconds")
_HEAD_OF = attrgetter("lon", "lat", "altitude_m", "course_deg", "satellites", "speed_kmh")


def time_of(record: Record) -> datetime:
    """Raises `Fault`."""
    if record.milliseconds >= _YEAR_3000_MILLISECONDS:
        raise Fault("time", f"the time, {record.milliseconds} ms since 1970, is after the year 2999")
    return EPOCH + MILLISECOND * record.milliseconds


def legible(contents: Contents) -> list[Record]:
    """Oldest first. Where the lengths don't add up, the first unlikely record shows where noise begins."""
    records = contents.records
    if contents.fault:
        for index, record in enumerate(records):
            if (
                record.priority > 2
                or not EARLIEST_MILLISECONDS <= record.milliseconds < _YEAR_3000_MILLISECONDS
            ):
                records = records[:index]
                break
    return sorted(records, key=_BY_TIME) if len(records) > 1 else records


def position_of(
    device: str, time: datetime, now: datetime, head: tuple[int, ...], hdop: int | None
) -> Position:
    """Raises `Fault`."""
    lon, lat, altitude_m, course_deg, satellites, speed_kmh = head
    fix = satellites > 0
    return position(
        device,
        time,
        now,
        lat / 1e7,
        lon / 1e7,
        fix=fix,
        speed_kmh=float(speed_kmh) if fix else None,
        course_deg=float(course_deg) if fix else None,
        altitude_m=float(altitude_m) if fix or altitude_m else None,
        hdop=hdop / 10 if fix and hdop else None,
    )


class Telemetry:
    """It takes all that it has returned to be stored. If any is not, go on with a new one."""

    __slots__ = ("_abridged", "_device", "_in_full_at", "_newest", "_newest_time", "_twins")

    def __init__(self, device: str) -> None:
        self._device = device
        self._newest: Record | None = None
        self._newest_time = EPOCH
        # Whether the newest record's unchanged values were left out.
        self._abridged = False
        self._in_full_at = 0
        # The different records of the newest one's millisecond.
        self._twins: list[bytes] = []

    def read(self, records: list[Record], now: datetime) -> tuple[list[Event], list[tuple[Fault, Record]]]:
        """Takes one packet's records, oldest first. Returns their events, and the impossible ones."""
        device = self._device
        positions: list[Event] = []
        sensed: list[Event] = []
        impossible = []
        previous: Record | None = None
        twins: list[bytes] = []
        for record in records:
            newest, milliseconds = self._newest, record.milliseconds
            if newest and milliseconds == newest.milliseconds:
                twins = self._twins
            elif not previous or milliseconds != previous.milliseconds:
                twins = []
            try:
                time = time_of(record)
                if record.raw not in twins:
                    twins.append(record.raw)
                # A device has one position and one value of a sensor for each time.
                if len(twins) > 1:
                    time += _MICROSECOND * twins.index(record.raw)
                place = position_of(device, time, now, _HEAD_OF(record), record.value(HDOP, 2))
            except Fault as fault:
                impossible.append((fault, record))
                continue
            positions.append(place)
            before = None
            if newest is None or milliseconds > newest.milliseconds:
                if newest and milliseconds - self._in_full_at < REPEAT_MILLISECONDS:
                    before = newest
                else:
                    self._in_full_at = milliseconds
            elif milliseconds < newest.milliseconds:
                before = previous
                # Or this older record's values would pass for the latest.
                if self._abridged:
                    sensed += readings(device, self._newest_time, now, newest)
                    self._abridged = False
            if not place.future and (newest is None or milliseconds >= newest.milliseconds):
                self._newest, self._newest_time, self._twins = record, place.time, twins
                self._abridged = before is not None
            if before is None or record.event or record.groups != before.groups:
                sensed += readings(device, place.time, now, record, before)
            previous = record
        del self._twins[_MOST_IN_A_MILLISECOND:]
        return positions + sensed, impossible
