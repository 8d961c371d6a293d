"""Reads the commonest frame many at a time: one live 0x11 position, with nothing unusual about it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from mmap import mmap

import numpy as np

from baliza_codec import fixes
from baliza_codec.events import Position
from baliza_codec.tracker.gps import DEGREE
from baliza_codec.tracker.subframe_layout import GPS_EPOCH, GPS_SIZE
from baliza_codec.tracker.transport import SERIAL_AT

_FRAME = np.dtype(
    [
        *[("start", "u1"), ("length", ">u2"), ("serial", ">u4"), ("command", "u1"), ("size", "u1")],
        *[("live", ">u2"), ("request", ">u2"), ("lat", "u1"), ("lat_minutes", ">u2"), ("lon", "u1")],
        *[("lon_minutes", ">u2"), ("course", "u1"), ("knots", "u1"), ("quality", "u1"), ("time", ">u4")],
        ("check", "u1"),
    ]
)
_SIZE = _FRAME.itemsize
_OTHER = b"\xff" * _SIZE
_KMH = [fixes.knots_to_kmh(knots) for knots in range(256)]
_COURSES = [(field & 0x7F) * 4.0 for field in range(256)]
_HDOPS = [float(field & 0x7F) for field in range(256)]
# Well short of a GPS rollover.
_OLDEST_SECONDS = 365 * 86_400


def heads_of(slots: mmap, slot_bytes: int, sizes: memoryview) -> bytes:
    """What `read_burst` needs of frames that lie `slot_bytes` apart, without an object for each."""
    heads = np.ndarray(len(sizes), f"V{_SIZE}", slots, strides=slot_bytes).copy()
    heads[np.asarray(sizes) != _SIZE] = _OTHER
    return heads.tobytes()


def read_burst(frames: Sequence[bytes] | bytes, now: datetime) -> tuple[list[int], list[Position | None]]:
    """Each frame's serial and position, just as `Decoder` gives them; or None, for it to read that frame."""
    if not isinstance(frames, bytes):
        frames = b"".join([frame if len(frame) == _SIZE else _OTHER for frame in frames])
    f = np.frombuffer(frames, _FRAME)
    lat = (f["lat"] & 0x7F).astype(np.int64) * DEGREE + f["lat_minutes"]
    lon = f["lon"].astype(np.int64) * DEGREE + f["lon_minutes"]
    age = now.timestamp() - f["time"]
    plain = (
        (np.bitwise_xor.reduce(np.frombuffer(frames, np.uint8).reshape(-1, _SIZE), axis=1) == 0)
        & (f["start"] == 0)
        & ((f["length"] == _SIZE - SERIAL_AT) | (f["length"] == _SIZE - SERIAL_AT - 1) | (f["length"] == 0))
        & (f["command"] == GPS_EPOCH)
        & ((f["size"] == GPS_SIZE) | (f["size"] == 0))
        & (f["live"] != 0)
        & (f["request"] == 0)
        & (np.maximum(f["lat_minutes"], f["lon_minutes"]) < DEGREE)
        & (lat <= 90 * DEGREE)
        & (lon <= 180 * DEGREE)
        & (lat + lon != 0)
        & (f["course"] & 0x7F < 90)
        & (age > -fixes.FUTURE_AFTER.total_seconds())
        & (age < _OLDEST_SECONDS)
    )
    serials, seconds = f["serial"].tolist(), f["time"].tolist()
    times = {second: datetime.fromtimestamp(second, UTC) for second in set(seconds)}
    lats = (np.where(f["lat"] & 0x80, -lat, lat) / DEGREE).tolist()
    lons = (np.where(f["course"] & 0x80, -lon, lon) / DEGREE).tolist()
    rest = (f[name].tolist() for name in ("knots", "course", "quality", "live"))
    return serials, [
        Position(
            time=times[second],
            received=now,
            device=f"tracker:{serial}",
            lat=north,
            lon=east,
            speed_kmh=_KMH[knots],
            course_deg=_COURSES[course],
            fix=quality > 0x7F,
            hdop=_HDOPS[quality],
            live_sequence=live,
        )
        if is_plain
        else None
        for is_plain, serial, second, north, east, knots, course, quality, live in zip(
            plain.tolist(), serials, seconds, lats, lons, *rest, strict=True
        )
    ]
