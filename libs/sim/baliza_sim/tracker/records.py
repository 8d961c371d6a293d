"""A tracker's records, in its three formats."""

from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias, get_args

from baliza_codec import tracker

Format: TypeAlias = Literal["epoch", "calendar", "legacy"]
FORMATS: tuple[Format, ...] = get_args(Format)

# The command, and the length of a subframe with one record.
_HEADS = {"epoch": b"\x11\x11", "calendar": b"\x10\x11", "legacy": b"\x13\x11"}
_BODY_SIZE = 13
SUBFRAME_SIZE = 2 + 4 + _BODY_SIZE


class Record(NamedTuple):
    """Encoded once, so that many trackers can share it. `extra` subframes go out live and aren't kept."""

    time_s: int
    format: Format
    body: bytes
    extra: bytes = b""

    def subframe(self, live_sequence: int, request_sequence: int) -> bytes:
        return _HEADS[self.format] + (live_sequence << 16 | request_sequence).to_bytes(4) + self.body


class Report(NamedTuple):
    """A record, and how long after the start it is made. A shuffled plan gives each its place."""

    due_s: float
    serial: int
    record: Record
    index_in_session: int | None = None


def record(
    time: datetime,
    lat: float,
    lon: float,
    *,
    format: Format = "epoch",
    speed_kmh: float = 0,
    course_deg: float = 0,
    fix: bool = True,
    ignition: bool = True,
    extra: bytes = b"",
) -> Record:
    """Raises `ValueError` for a time or a place that the format can't hold."""
    if format == "legacy":
        body = tracker.legacy_record(
            time, lat, lon, speed_kmh=speed_kmh, course_deg=course_deg, fix=fix, ignition=ignition
        )
    else:
        body = tracker.gps_subframe(
            time, lat, lon, speed_kmh=speed_kmh, course_deg=course_deg, fix=fix, calendar=format == "calendar"
        )[-_BODY_SIZE:]
    return Record(int(time.timestamp()), format, body, extra)
