"""A short way for the commonest packet: newer, periodic records with the elements of the one before."""

from datetime import datetime, timedelta

from baliza_codec.events import Event, Position, SensorReading
from baliza_codec.faults import Fault
from baliza_codec.fixes import FUTURE_AFTER
from baliza_codec.teltonika.records import Record, read_records
from baliza_codec.teltonika.sensors import add_element
from baliza_codec.teltonika.telemetry import (
    EPOCH,
    MILLISECOND,
    REPEAT_MILLISECONDS,
    Telemetry,
    legible,
    position_of,
)
from baliza_codec.teltonika.templates import HEAD_FIELDS, Template, template_of

# Well short of a GPS rollover.
_OLDEST = timedelta(days=365)
# A Unix time in the year 2248, which a `datetime` can hold.
_LATEST_MILLISECONDS = 2**43
# What `position` leaves as it is, in the wire's units.
_MOST_LAT, _MOST_LON, _LOWEST_M = 900_000_000, 1_800_000_000, -5_000


class PeriodicTelemetry(Telemetry):
    """Gives just the events that `Telemetry` does."""

    __slots__ = ("_codec", "_last", "_template")

    def __init__(self, device: str) -> None:
        super().__init__(device)
        # The newest record's template and bytes. After the short way, only these tell of that record.
        self._template: Template | None = None
        self._last = b""
        # Its codec, until its template is made. Many devices send one packet on each connection.
        self._codec = 0

    def fitting(self, body: bytes) -> Template | None:
        """The newest record's template, if the packet fits it. Then it has no fault, alarm or crash."""
        if self._codec and self._newest:
            self._template, self._codec = template_of(self._codec, self._newest), 0
        template = self._template
        return template if template and template.fits(body) else None

    def read_packet(
        self, body: bytes, fitting: Template | None, now: datetime, records: list[Record] | None = None
    ) -> tuple[list[Event], list[tuple[Fault, Record]]]:
        """As `read`. Others may have been read since `fitting`. Give the legible `records`, if known."""
        template = self._template
        if fitting and fitting is template and (events := self._read_periodic(fitting, body, now)):
            return events, []
        if template and self._newest is None:
            self._newest = read_records(bytes((template.codec, 1)) + self._last + b"\1").records[0]
            self._twins = [self._last]
        before = self._newest
        result = self.read(legible(read_records(body)) if records is None else records, now)
        if (newest := self._newest) and newest is not before:
            self._template, self._last, self._codec = None, newest.raw, body[0]
        return result

    def _read_periodic(self, template: Template, body: bytes, now: datetime) -> list[Event] | None:
        """Changes nothing if it returns None."""
        device, in_full_at, elements, hdop_at = (
            self._device,
            self._in_full_at,
            template.elements,
            template.hdop_at,
        )
        positions: list[Event] = []
        sensed: list[Event] = []
        before = template.values.unpack(self._last)
        time, reached, step, step_milliseconds = EPOCH, 0, MILLISECOND, 1
        for values in template.read(body):
            milliseconds, lon, lat, altitude_m, course_deg, satellites, speed_kmh = values[:HEAD_FIELDS]
            if not before[0] < milliseconds < _LATEST_MILLISECONDS:
                return None
            # Adding is far cheaper than multiplying, and the step mostly stays the same.
            if milliseconds - reached != step_milliseconds:
                step_milliseconds = milliseconds - reached
                step = MILLISECOND * step_milliseconds
            time, reached = time + step, milliseconds
            hdop = hdop_at and values[hdop_at]
            if not (-_MOST_LAT <= lat <= _MOST_LAT and -_MOST_LON <= lon <= _MOST_LON):
                return None
            if satellites and lat and course_deg < 360 and altitude_m >= _LOWEST_M:
                place = Position(
                    time=time,
                    received=now,
                    device=device,
                    lat=lat / 1e7,
                    lon=lon / 1e7,
                    speed_kmh=float(speed_kmh),
                    course_deg=float(course_deg),
                    fix=True,
                    hdop=hdop / 10 if hdop else None,
                    altitude_m=float(altitude_m),
                )
            else:
                place = position_of(device, time, now, values[1:HEAD_FIELDS], hdop)
            if not positions and now - time > _OLDEST:
                return None
            positions.append(place)
            if in_full := milliseconds - in_full_at >= REPEAT_MILLISECONDS:
                in_full_at = milliseconds
            for at, element, size, name, divisor in elements:
                if values[at] != before[at] or in_full:
                    if divisor:
                        value = values[at] / divisor
                        sensed.append(
                            SensorReading(time=time, received=now, device=device, sensor=name, value=value)
                        )
                    else:
                        add_element(sensed, device, time, now, element, size, values[at])
            before = values
        if time - now > FUTURE_AFTER:
            return None
        self._last = body[-1 - len(self._last) : -1]
        self._newest, self._newest_time, self._in_full_at, self._abridged = (
            None,
            time,
            in_full_at,
            not in_full,
        )
        return positions + sensed
