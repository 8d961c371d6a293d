import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baliza.api import spreadsheet, track_csv
from baliza.api.paging import EARLIEST, LATEST, TimeRange
from baliza.api.spreadsheet import CsvStyle
from baliza.api.tracks import reading
from baliza.api.tracks.assignment_spans import Span
from baliza.api.tracks.reading import Track, TrackPoint
from tests.api.answers import serve
from tests.support.samples import position

NOON = datetime(2024, 5, 6, 12, tzinfo=UTC)
DEVICES = ["tracker:1", "tetra:7", '=a,b;"c"\tñ.', "crashbox:bay 2"]
FRACTIONS = [0, 1, 10, 200, 3000, 40_000, 500_000, 123_456]

times = st.builds(
    lambda seconds, fraction: NOON + timedelta(seconds=seconds, microseconds=fraction),
    st.integers(0, 3),
    st.sampled_from([0, *FRACTIONS[::3]]),
)
any_times = st.builds(
    lambda time, fraction: time.replace(microsecond=fraction),
    st.datetimes(timezones=st.just(UTC)),
    st.sampled_from(FRACTIONS),
)
usual = st.none() | st.floats(-9e14, 9e14) | st.sampled_from([0.0, -0.0, 50.0, 1e-4, 1e-5, -1.5e-7, 42.00015])
unusual = usual | st.floats() | st.sampled_from([1e15, -1e16, 1e23])


def points(devices, numbers):
    names = ("lat", "lon", "speed_kmh", "course_deg", "hdop", "accuracy_m", "altitude_m")
    point = st.builds(TrackPoint, st.sampled_from(devices), times, any_times, **dict.fromkeys(names, numbers))
    return st.lists(point, min_size=4, max_size=12, unique_by=reading.place_of)


@st.composite
def tracks(draw):
    devices = DEVICES[: draw(st.integers(1, len(DEVICES)))]
    spans = [Span(each, draw(st.just(EARLIEST) | times), draw(st.just(LATEST) | times)) for each in devices]
    return draw(points(devices, usual) | points(devices, unusual)), [s for s in spans if s.start < s.end]


periods = st.builds(TimeRange, st.just(EARLIEST) | times, st.just(LATEST) | times)
styles = st.builds(CsvStyle, st.booleans(), st.sampled_from(",;\t"), st.sampled_from(".,"))


@pytest.mark.slow
async def test_the_databases_lines_are_those_of_the_plain_writer(each_site, monkeypatch):
    db, loop = each_site.db, asyncio.get_running_loop()
    await db.execute("SET datestyle = 'German'; SET extra_float_digits = 0; SET timezone = 'Asia/Kathmandu'")

    @asynccontextmanager
    async def connection():
        yield db

    async def export(rows, spans, period, style):
        await db.execute("DELETE FROM positions")
        await db.copy_records_to_table(
            "positions",
            columns=[*TrackPoint.__struct_fields__, "log_sequence"],
            records=[(*msgspec.structs.astuple(row), 0) for row in rows],
        )
        track = Track(SimpleNamespace(connection=connection), "", spans)
        return b"".join([piece async for piece in track_csv.table(track, period, style)])

    @settings(max_examples=120)
    @given(tracks(), periods, styles, st.integers(1, 8))
    def check(track, period, style, page_rows):
        rows, spans = track
        monkeypatch.setattr(track_csv, "PAGE_ROWS", page_rows)
        monkeypatch.setattr(reading, "PAGE_ROWS", 2)
        due = [
            msgspec.structs.astuple(row)
            for row in sorted(rows, key=reading.place_of)
            if period.start <= row.time <= period.end
            and any(span.device == row.device and span.start <= row.time < span.end for span in spans)
        ]
        found = asyncio.run_coroutine_threadsafe(export(rows, spans, period, style), loop).result()
        assert found == spreadsheet.heading(TrackPoint, style) + spreadsheet.lines(due, style)

    await asyncio.to_thread(check)


async def test_usual_rows_never_pass_through_python(site, monkeypatch):
    received = NOON.replace(microsecond=120_000)
    point = msgspec.structs.replace(position(lon=-8.00015, hdop=1e-5), time=NOON, received=received)
    api = await serve(site, point)
    monkeypatch.delattr(Track, "page")
    assert (await api.get("/devices/tracker:1/positions.csv")).content.partition(b"\r\n")[2] == (
        b"tracker:1,2024-05-06T12:00:00Z,2024-05-06T12:00:00.120000Z,42.0,-8.00015,50.0,90.0,true,1e-05,"
        b"false,false,false,,\r\n"
    )
