"""When each device was first and last heard, and its latest fix, which goes by `time` and not by arrival."""

from collections.abc import Mapping
from itertools import chain
from operator import attrgetter

import numpy as np

from baliza.projector.batch import Batch, Projection
from baliza.projector.binary_copy import NO_TIME
from baliza.projector.columns import Columns
from baliza.projector.latest_state import LatestState
from baliza.projector.report_columns import latest_rows
from baliza.projector.table import Row, Table
from baliza_codec.events import Position, Report
from baliza_runtime.db.connections import Connection

_FIX = ("time", "received", "lat", "lon", "speed_kmh", "course_deg", "accuracy_m", "altitude_m")
_NO_FIX = (None,) * len(_FIX)
_fix_of = attrgetter(*_FIX)
_NEWER = "old.time IS NULL OR (excluded.time, old.received) > (old.time, excluded.received)"
DEVICES = Table(
    "devices",
    """device text, first_seen timestamptz, last_seen timestamptz, time timestamptz, received timestamptz,
       lat float8, lon float8, speed_kmh float8, course_deg float8, accuracy_m float8, altitude_m float8""",
    key=("device",),
    on_conflict="""DO UPDATE SET first_seen = least(old.first_seen, excluded.first_seen),
                                 last_seen = greatest(old.last_seen, excluded.last_seen), """
    + ", ".join(f"{name} = CASE WHEN {_NEWER} THEN excluded.{name} ELSE old.{name} END" for name in _FIX),
)


def _row(device: str, heard: LatestState) -> Row:
    if (p := heard.fix) is None:
        return device, heard.first, heard.last, *_NO_FIX
    return device, heard.first, heard.last, *_fix_of(p)


def _columns(reports: Mapping[type[Report], Columns]) -> Columns:
    """A row for each device, in the order of their ids."""
    ids = sorted(dict.fromkeys(chain.from_iterable(each.texts["device"] for each in reports.values())))
    count, rank = len(ids), dict(zip(ids, range(len(ids)), strict=True))
    arrays = {name: np.full(count, NO_TIME if name in ("time", "received") else np.nan) for name in _FIX} | {
        "first_seen": np.full(count, -(NO_TIME + 1)),
        "last_seen": np.full(count, NO_TIME),
    }
    for kind, each in reports.items():
        rows = np.fromiter(map(rank.__getitem__, each.texts["device"]), np.int64)[each["device"]]
        np.minimum.at(arrays["first_seen"], rows, each["received"])
        np.maximum.at(arrays["last_seen"], rows, each["received"])
        if kind is Position:
            trusted = each["fix"] & ~(each["future"] | np.isnan(each["lat"]) | np.isnan(each["lon"]))
            latest = latest_rows(each, DEVICES.key, trusted)
            for name in _FIX:
                arrays[name][rows[latest]] = each[name][latest]
    return Columns({"device": np.arange(count), **arrays}, {"device": np.array(ids, object)})


async def apply(connection: Connection, batch: Batch) -> None:
    if batch.columns:
        columns = _columns(batch.columns)
        await DEVICES.upsert_columns(connection, columns, columns["device"])
        return
    devices = batch.tally().devices
    # In one order always, so that the two streams' transactions can't deadlock.
    await DEVICES.upsert(connection, (_row(device, devices[device]) for device in sorted(devices)))


PROJECTION = Projection(apply, latest=(DEVICES,))
