"""The table of positions. Of two for one device and time, a fix beats none, and then the first stays."""

from itertools import chain, starmap

from baliza.projector.batch import Batch, Projection
from baliza.projector.series_writer import SeriesWriter
from baliza.projector.table import Row, Table, replacing
from baliza_codec.events import Position
from baliza_runtime.db.connections import Connection

POSITIONS = replacing(
    Table(
        "positions",
        """fix bool, device text, time timestamptz, received timestamptz, log_sequence int8, lat float8,
           lon float8, speed_kmh float8, course_deg float8, hdop float8, history bool, future bool,
           rollover bool, accuracy_m float8, altitude_m float8""",
        key=("device", "time"),
        replaces=lambda first, second: bool(second[0] and not first[0]),
    ),
    "(excluded.fix, old.log_sequence) > (old.fix, excluded.log_sequence)",
)
_WRITER = SeriesWriter(POSITIONS)


def rows(sequence: int, positions: list[Position]) -> list[Row]:
    return [
        (
            p.fix,
            p.device,
            p.time,
            p.received,
            sequence,
            p.lat,
            p.lon,
            p.speed_kmh,
            p.course_deg,
            p.hdop,
            p.history,
            p.future,
            p.rollover,
            p.accuracy_m,
            p.altitude_m,
        )
        for p in positions
    ]


async def apply(connection: Connection, batch: Batch) -> None:
    if columns := batch.columns.get(Position):
        await _WRITER.write(connection, columns, yields=~columns["fix"])
        return
    await POSITIONS.stream(connection, lambda: chain.from_iterable(starmap(rows, batch.messages(Position))))


PROJECTION = Projection(apply, history=(POSITIONS,))
