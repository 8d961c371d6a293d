"""A report's payload: an RMC sentence, or one of two short forms."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from baliza_codec import fixes, nmea
from baliza_codec.events import Position
from baliza_codec.faults import Fault
from baliza_codec.triorge.frames import Frame, Kind

_SHORT = re.compile(r"(?:(?P<clock>[\d.]*),(?P<status>[AV]),)?(?P<place>[\d.]*,[NS]?,[\d.]*,[EW]?)", re.ASCII)
_PADDING = " \r\n\0"
_DAY = timedelta(days=1)


def read_position(frame: Frame, device: str, now: datetime) -> Position:
    """Raises `Fault`."""
    text = frame.text.strip(_PADDING)
    if not text:
        raise Fault("truncated", "the report has no position")
    short = _SHORT.fullmatch(text)
    if not short:
        return nmea.parse_rmc(text).position(device, now)
    rmc = nmea.parse_rmc(
        f"GPRMC,{short['clock'] or ''},{short['status'] or 'A'},{short['place']},,,{now:%d%m%y},,"
    )
    if rmc.time:
        # It has no date, so it is of the day that puts it nearest to now.
        rmc = replace(rmc, time=rmc.time + round((now - rmc.time) / _DAY) * _DAY)
    return rmc.position(device, now)


def report_frame(
    kind: Kind, time: datetime, lat: float, lon: float, speed_kmh: float = 0, course_deg: float = 0
) -> Frame:
    time = time.astimezone(UTC)
    body = (
        f"GPRMC,{time:%H%M%S}.{time.microsecond // 10_000:02},A,{nmea.format_coordinates(lat, lon)},"
        f"{fixes.kmh_to_knots(speed_kmh):.1f},{course_deg:.1f},{time:%d%m%y},,"
    )
    return Frame(kind, f"${body}*{nmea.checksum(body)}".encode())
