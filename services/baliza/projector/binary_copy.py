"""Encodes rows in the binary format of PostgreSQL's COPY, a column at a time.

PostgreSQL takes a third longer to read text, and asyncpg's own encoder is several times slower than this.
"""

import struct
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
TRAILER = b"\xff\xff"
# Texts are padded to the longest while they are encoded.
MOST_PADDED_BYTES = 2**21
NO_TIME = np.iinfo(np.int64).min

_UNIX_EPOCH, _MICROSECOND = datetime.fromtimestamp(0, UTC), timedelta(microseconds=1)
_FIRST, _POSTGRES_EPOCH, _LAST = (
    (datetime(*parts, tzinfo=UTC) - _UNIX_EPOCH) // _MICROSECOND
    for parts in ((1, 1, 1, 0, 0, 0, 0), (2000, 1, 1, 0, 0, 0, 0), (9999, 12, 31, 23, 59, 59, 999_999))
)
_WHOLE_STAMP, _FINE_STAMP = (np.dtype([("tag", ">u2"), ("bits", bits)]) for bits in (">u4", ">u8"))


class _Field(NamedTuple):
    """A column's values, and each one's size in bytes, which is -1 for a null."""

    values: NDArray[Any]
    sizes: NDArray[np.int64] | int


# A value of no bytes takes no room in the rows.
_ALL_NULL = _Field(np.empty(1, "V0"), -1)


class _TooWideError(Exception):
    pass


def _numbers(code: str, column: Sequence[Any]) -> _Field:
    values = np.frombuffer(struct.pack(f"={len(column)}{code}", *column), code)
    return _Field(values, values.itemsize)


def unix_microseconds(column: Sequence[datetime]) -> NDArray[np.int64]:
    """MessagePack's timestamps are made ten times faster than Python can subtract.

    They are a tag and then 32 bits of seconds, or 30 of nanoseconds and 34 of seconds, or a longer form.
    """
    packed = msgspec.msgpack.encode(column)
    for tag, form in ((0xD6FF, _WHOLE_STAMP), (0xD7FF, _FINE_STAMP)):
        # The array's own header takes 1 to 5 bytes.
        if 0 < (start := len(packed) - len(column) * form.itemsize) <= 5:
            stamps = np.frombuffer(packed, form, offset=start)
            if (stamps["tag"] == tag).all():
                nanoseconds, seconds = np.divmod(stamps["bits"].astype(np.uint64), 2**34)
                return np.asarray(seconds * 10**6 + nanoseconds // 1000, np.int64)
    return np.array([(time - _UNIX_EPOCH) // _MICROSECOND for time in column], np.int64)


def _times(column: Sequence[datetime]) -> _Field:
    return _times_from(unix_microseconds(column))


def _times_from(values: NDArray[np.int64]) -> _Field:
    if values.min() < _FIRST or values.max() > _LAST:
        raise OverflowError("a time is outside the years 1 to 9999 in UTC")
    return _Field(values - _POSTGRES_EPOCH, values.itemsize)


def _texts(column: Sequence[str]) -> _Field:
    encoded = list(map(str.encode, column))
    sizes = _numbers("q", list(map(len, encoded))).values
    if len(column) > 1 and len(column) * sizes.max() > MOST_PADDED_BYTES:
        raise _TooWideError
    return _Field(np.array(encoded, f"S{sizes.max() or 1}"), sizes)


# Each type's encoder, and what stands in for a null.
TYPES: dict[str, tuple[Callable[[Sequence[Any]], _Field], object]] = {
    "bool": (partial(_numbers, "B"), False),
    "float8": (partial(_numbers, "d"), 0),
    "int4": (partial(_numbers, "i"), 0),
    "int8": (partial(_numbers, "q"), 0),
    "text": (_texts, ""),
    "timestamptz": (_times, _UNIX_EPOCH),
}


def _field(kind: str, column: Sequence[Any]) -> _Field:
    encode, blank = TYPES[kind]
    if column[0] is None and column.count(None) == len(column):
        return _ALL_NULL
    try:
        # Looking for nulls first would cost as much as encoding.
        return encode(column)
    except (TypeError, struct.error) as error:
        if None not in column:
            raise ValueError(f"a value doesn't fit {kind}: {error}") from None
    values, sizes = _field(kind, [blank if value is None else value for value in column])
    return _Field(values, np.where([value is None for value in column], -1, sizes))


def binary(kinds: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    """One or more rows, with neither header nor trailer. `kinds` are the columns' types."""
    try:
        fields = [_field(*each) for each in zip(kinds, zip(*rows, strict=True), strict=True)]
    except _TooWideError:
        return binary(kinds, rows[: len(rows) // 2]) + binary(kinds, rows[len(rows) // 2 :])
    return _rows(fields, len(rows))


def _array_field(kind: str, values: NDArray[Any]) -> _Field:
    if kind == "text":
        return _texts(values.tolist())
    if kind == "timestamptz":
        nulls = values == NO_TIME
        field = _times_from(np.where(nulls, 0, values))
    else:
        nulls, field = np.isnan(values), _Field(values, values.itemsize)
    if not nulls.any():
        return field
    return _ALL_NULL if nulls.all() else _Field(field.values, np.where(nulls, -1, field.sizes))


def binary_of_arrays(kinds: Sequence[str], arrays: Sequence[NDArray[Any]]) -> bytes:
    """Like `binary`, for an array a column. Times are Unix microseconds, and a null is NaN or `NO_TIME`."""
    count = len(arrays[0])
    try:
        return _rows([_array_field(*each) for each in zip(kinds, arrays, strict=True)], count)
    except _TooWideError:
        halves = (slice(count // 2), slice(count // 2, None))
        return b"".join(binary_of_arrays(kinds, [each[half] for each in arrays]) for half in halves)


def _rows(fields: Sequence[_Field], count: int) -> bytes:
    # A row is its count of fields, and then each one's size and value. Here every value has full room.
    parts: list[tuple[Any, np.dtype[Any]]] = [(len(fields), np.dtype(">i2"))]
    for values, sizes in fields:
        parts += [(sizes, np.dtype(">i4")), (values, values.dtype.newbyteorder(">"))]
    padded = np.empty(count, [("", form) for _, form in parts])
    for number, (part, _) in enumerate(parts):
        padded[f"f{number}"] = part
    used, end = np.ones((count, padded.itemsize), bool), 2
    for values, sizes in fields:
        start, end = end + 4, end + 4 + values.itemsize
        if not isinstance(sizes, int):
            used[:, start:end] = np.arange(values.itemsize) < sizes[:, None]
    return padded.view(np.uint8)[used.ravel()].tobytes()
