"""Reads devices' reports into columns, so that a large batch is sorted and judged without a loop."""

import struct
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baliza.projector.binary_copy import unix_microseconds
from baliza.projector.columns import Columns, Places, first_of_each
from baliza_codec.events import Event, Position, Report, SensorReading
from baliza_codec.fixes import FUTURE_AFTER
from baliza_runtime.log.messages import DecodedMessage

# Events are kept as objects until there are so many. Each array's making has a fixed cost.
CONVERTED_AT_ONCE = 1000


def _floats(values: list[Any]) -> NDArray[np.float64]:
    """A null becomes NaN, which JSON can't hold."""
    if values[0] is None and values.count(None) == len(values):
        return np.full(len(values), np.nan)
    try:
        return np.frombuffer(struct.pack(f"={len(values)}d", *values))
    except struct.error:
        return np.array(values, np.float64)


def _flags(values: list[Any]) -> NDArray[np.bool_]:
    return np.frombuffer(bytes(values), np.bool_)


def _are_digital(values: list[Any]) -> NDArray[np.bool_]:
    return _flags([type(value) is bool for value in values])


_MEASURES = ("lat", "lon", "speed_kmh", "course_deg", "hdop", "accuracy_m", "altitude_m")
# Each kind's columns beyond its texts and times, with the field that each is made from.
_FIELDS: dict[type[Report], dict[str, tuple[str, Callable[[list[Any]], NDArray[Any]]]]] = {
    Position: {name: (name, _floats) for name in _MEASURES}
    | {name: (name, _flags) for name in ("fix", "history", "future", "rollover")},
    SensorReading: {"value": ("value", _floats), "digital": ("value", _are_digital)},
}


class ReportColumns:
    """Gathers the messages of one kind, in the log's order."""

    def __init__(self, kind: type[Report]) -> None:
        times = {name: (name, unix_microseconds) for name in ("time", "received")}
        self._fields = {**times, **_FIELDS.get(kind, {})}
        texts = ("device", "sensor") if kind is SensorReading else ("device",)
        self._numbers = {name: defaultdict[str, int](count().__next__) for name in texts}
        self._parts = defaultdict[str, list[NDArray[Any]]](list)
        self._sequences: list[int] = []
        self._sizes: list[int] = []
        self._events: list[Event] = []
        self._decoded = 0
        self.count = 0

    def add(self, decoded: DecodedMessage) -> bool:
        """Says whether that was much work."""
        self._sequences.append(decoded.message.sequence)
        self._sizes.append(len(decoded.events))
        self._events += decoded.events
        self.count += len(decoded.events)
        self._decoded += len(decoded.events) + len(decoded.faults)
        if is_due := self._decoded >= CONVERTED_AT_ONCE:
            self._convert()
        return is_due

    def _convert(self) -> None:
        events, self._events, self._decoded = self._events, [], 0
        if not events:
            return
        for name, (field, convert) in self._fields.items():
            self._parts[name].append(convert(list(map(attrgetter(field), events))))
        for name, numbers in self._numbers.items():
            found = map(numbers.__getitem__, map(attrgetter(name), events))
            self._parts[name].append(np.fromiter(found, np.int64, len(events)))

    def finish(self) -> Columns:
        self._convert()
        arrays = {name: np.concatenate(self._parts.pop(name)) for name in list(self._parts)}
        texts = {}
        for name, numbers in self._numbers.items():
            ordered = sorted(numbers)
            ranks = np.argsort(np.fromiter(map(numbers.__getitem__, ordered), np.int64, len(ordered)))
            arrays[name], texts[name] = ranks[arrays[name]], np.array(ordered, object)
        return Columns({**arrays, "log_sequence": np.repeat(self._sequences, self._sizes)}, texts)


def is_future(columns: Columns) -> NDArray[np.bool_]:
    return np.asarray(columns["time"] - columns["received"] > FUTURE_AFTER // timedelta(microseconds=1))


def latest_rows(columns: Columns, key: Sequence[str], counted: NDArray[np.bool_]) -> Places:
    """For each key in order, the counted row with the latest time, and of those the first received."""
    rows, ranks = np.flatnonzero(counted), columns.ranks(key)
    order = np.lexsort((columns["received"][rows], -columns["time"][rows], ranks[rows]))
    return first_of_each(rows[order], ranks)
