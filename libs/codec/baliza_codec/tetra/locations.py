"""Turns a radio's location messages into positions and emergencies."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from baliza_codec import fixes, nmea
from baliza_codec.events import Emergency, Event, Position
from baliza_codec.tetra import lip

_SENTENCES = re.compile(r"\$?[^$\r\n\x00]+")
# Where the latitude is in sentences other than RMC, which field grades the fix, and what a fix has there.
_OTHERS = {"GGA": (2, 6, set("12345")), "GLL": (1, 6, {"A"})}


def emergency(device: str, now: datetime, lat: float | None = None, lon: float | None = None) -> Emergency:
    return Emergency(device=device, time=now, received=now, cause="manual", lat=lat, lon=lon, unnumbered=True)


def lip_events(report: lip.Location, device: str, now: datetime) -> list[Event]:
    fix = bool(report.latitude or report.longitude)
    clock = report.clock if isinstance(report, lip.LongLocation) else None
    position = fixes.position(
        device,
        _nearest(clock, now) if clock else now,
        now,
        report.latitude,
        report.longitude,
        fix=fix,
        speed_kmh=report.speed_kmh,
        course_deg=None if report.speed_kmh is None else report.direction_deg,
    )
    if report.reason == lip.EMERGENCY:
        return [emergency(device, now, position.lat, position.lon), position]
    return [position]


def nmea_position(text: str, device: str, now: datetime) -> Position | None:
    """From RMC if there is one, or else from GGA or GLL. Raises `Fault`."""
    sentences = [each.strip().removeprefix("$") for each in _SENTENCES.findall(text)]
    for sentence in sentences:
        if sentence[2:6] == "RMC,":
            return nmea.parse_rmc(sentence).position(device, now)
    for sentence in sentences:
        body, star, stated = sentence.partition("*")
        fields = body.split(",")
        if (
            fields[0][2:] in _OTHERS
            and len(fields) > 6
            and (not star or stated.upper() == nmea.checksum(body))
        ):
            start, grade, good = _OTHERS[fields[0][2:]]
            if fields[grade] not in good:
                return fixes.position(device, now, now, None, None, fix=False)
            return fixes.position(
                device, now, now, *nmea.parse_coordinates(*fields[start : start + 4]), fix=True
            )
    return None


def _nearest(clock: tuple[int, int, int, int], now: datetime) -> datetime:
    """The report names no month. A time that no month near `now` has is replaced by `now`."""
    times = []
    for step in (-1, 0, 1):
        year, month = divmod(now.year * 12 + now.month - 1 + step, 12)
        with suppress(ValueError):
            times.append(datetime(year, month + 1, *clock, tzinfo=UTC))
    return min(times, key=lambda time: abs(time - now), default=now)
