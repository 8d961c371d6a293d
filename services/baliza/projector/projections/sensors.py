"""Every sensor reading, and each sensor's latest."""

from baliza.projector.batch import Batch, Projection
from baliza.projector.columns import Columns
from baliza.projector.report_columns import is_future, latest_rows
from baliza.projector.series_writer import SeriesWriter
from baliza.projector.table import Row, Table, replacing
from baliza_codec.events import SensorReading
from baliza_codec.fixes import FUTURE_AFTER
from baliza_runtime.db.connections import Connection

_COLUMNS = "device text, sensor text, time timestamptz, received timestamptz, value float8, digital bool"
READINGS = replacing(
    Table("sensor_readings", f"{_COLUMNS}, log_sequence int8", key=("device", "sensor", "time")),
    "excluded.log_sequence < old.log_sequence",
)
SENSORS = replacing(
    Table("sensors", _COLUMNS, key=("device", "sensor")),
    "(excluded.time, old.received) > (old.time, excluded.received)",
)
_WRITER = SeriesWriter(READINGS)


def _row(r: SensorReading) -> Row:
    return r.device, r.sensor, r.time, r.received, float(r.value), isinstance(r.value, bool)


async def _apply_columns(connection: Connection, columns: Columns) -> None:
    await _WRITER.write(connection, columns)
    latest = latest_rows(columns, SENSORS.key, ~is_future(columns))
    await SENSORS.upsert_columns(connection, columns, latest)


async def apply(connection: Connection, batch: Batch) -> None:
    if columns := batch.columns.get(SensorReading):
        await _apply_columns(connection, columns)
        return
    rows: list[Row] = []
    latest: dict[tuple[str, str], SensorReading] = {}
    for sequence, readings in batch.messages(SensorReading):
        for new in readings:
            key, time, received, value = (new.device, new.sensor), new.time, new.received, new.value
            rows.append((new.device, new.sensor, time, received, float(value), type(value) is bool, sequence))
            old = latest.get(key)
            newer = old is None or time > old.time or (time == old.time and received < old.received)
            if newer and (time <= received or time - received <= FUTURE_AFTER):
                latest[key] = new
    await READINGS.append(connection, rows)
    # In one order always, so that two projectors' transactions can't deadlock here.
    await SENSORS.upsert(connection, [_row(latest[key]) for key in sorted(latest)])


PROJECTION = Projection(apply, history=(READINGS,), latest=(SENSORS,))
