"""A track as CSV whose lines PostgreSQL writes, byte for byte as `spreadsheet.lines` would.

Each page is one short query, so no connection is held while the client reads.
"""

from collections.abc import AsyncIterator
from functools import cache
from typing import NamedTuple

import msgspec

from baliza.api import spreadsheet
from baliza.api.paging import TimeRange
from baliza.api.spreadsheet import CsvStyle
from baliza.api.tracks import reading
from baliza.api.tracks.reading import BEGINNING, Place, Track, TrackPoint, place_of

# About a megabyte, which the event loop only copies.
PAGE_ROWS = 8000

_FIELDS = [field for field in msgspec.structs.fields(TrackPoint) if field.name != "device"]
_NUMBERS = [field.name for field in _FIELDS if field.type == float | None]
_FLAGS = [field.name for field in _FIELDS if field.type is bool]
# A server may have other defaults. On stale statistics it would sort the whole rest for each page.
_SETTINGS = """SET LOCAL datestyle = 'ISO'; SET LOCAL extra_float_digits = 1; SET LOCAL timezone = 'UTC';
               SET LOCAL enable_sort = off; SET LOCAL jit = off"""
# From 1e15 on, and for what is no number or no date, PostgreSQL's spelling is not Python's.
_UNUSUAL = f"""greatest({", ".join(f"abs({name})" for name in _NUMBERS)}) >= 1e15 OR NOT isfinite(received)"""


class _Page(NamedTuple):
    lines: bytes
    last: Place


def _number(name: str, style: CsvStyle, then: str) -> str:
    text = name if style.decimal == "." else f"replace({name}::text, '.', ',')"
    cell = f"{text}, CASE WHEN {name} = trunc({name}) THEN '{style.decimal}0' END"
    if style.separator == style.decimal:
        return f"""regexp_replace(concat({cell}), '.*,.*', '"\\&"'), '{then}'"""
    return f"{text}, CASE WHEN {name} = trunc({name}) THEN '{style.decimal}0{then}' ELSE '{then}' END"


def _time(name: str, then: str) -> str:
    """Puts back the zeros that PostgreSQL leaves off a fraction. `to_char` takes several times as long."""

    def multiple_of(microseconds: int) -> str:
        return f"{name} = date_bin('{microseconds} microseconds', {name}, 'epoch')"

    padded = " ".join(f"WHEN {multiple_of(10**n)} THEN '{'0' * n}Z{then}'" for n in (5, 4, 3, 2))
    return f"""{name}::timestamp, CASE WHEN {multiple_of(10**6)} OR NOT {multiple_of(10)} THEN 'Z{then}'
                                       {padded} ELSE '0Z{then}' END"""


def _cell(name: str, style: CsvStyle) -> str:
    """Arguments for `concat`, which end with what follows the cell."""
    then = "\r\n" if name == _FIELDS[-1].name else style.separator
    if name in _NUMBERS:
        return _number(name, style, then)
    if name in _FLAGS:
        return f"CASE WHEN {name} THEN 'true{then}' ELSE 'false{then}' END"
    return _time(name, then)


@cache
def _query(style: CsvStyle, several_devices: bool) -> str:
    cells = ", ".join(_cell(field.name, style) for field in _FIELDS)
    return f"""
        SELECT convert_to(string_agg(concat(cell, {cells}), ''), 'UTF8'),
               max(time), (array_agg(device))[count(*)], bool_or({_UNUSUAL})
        FROM (SELECT cell, own.* FROM unnest($1::text[], $2::text[]) AS aboard (id, cell), LATERAL (
                  SELECT {", ".join(TrackPoint.__struct_fields__)} FROM positions
                  WHERE device = id AND time BETWEEN $3 AND $4 AND (time > $5 OR device > $6)
                  ORDER BY time LIMIT $7) AS own
              {"ORDER BY time, device LIMIT $7" if several_devices else ""}) AS page"""


async def _page(track: Track, period: TimeRange, after: Place, style: CsvStyle) -> _Page | None:
    for start, end, devices in track.stretches(max(period.start, after[0]), period.end):
        cells = [
            spreadsheet.lines([[device, None]], style).decode().removesuffix("\r\n") for device in devices
        ]
        async with track.domain.connection() as connection, connection.transaction():
            await connection.execute(_SETTINGS)
            ((lines, time, device, unusual),) = await connection.fetch(
                _query(style, len(devices) > 1), devices, cells, start, end, *after, PAGE_ROWS
            )
        # The only blanks to become a T are those between a date and its time.
        unusual = unusual or any(" " in cell for cell in cells)
        if unusual and (points := await track.page(period, after, reading.PAGE_ROWS)):
            return _Page(spreadsheet.lines(map(msgspec.structs.astuple, points), style), place_of(points[-1]))
        if lines and not unusual:
            return _Page(lines.replace(b" ", b"T"), (time, device))
    return None


async def table(track: Track, period: TimeRange, style: CsvStyle) -> AsyncIterator[bytes]:
    """The heading waits for the first page, whose failure can still be a 503."""
    heading, after = spreadsheet.heading(TrackPoint, style), BEGINNING
    while page := await _page(track, period, after, style):
        yield heading + page.lines
        heading, after = b"", page.last
    yield heading
