"""Rows in PostgreSQL's text forms, made by the JSON encoder, which is many times faster than asyncpg's.

JSON's numbers, booleans, nulls and quoted strings are also valid in CSV and in array literals, as long as
nothing in them is escaped. Where something is, these give None and the caller takes the usual way.
"""

from collections.abc import Sequence
from typing import Any

import msgspec

CSV_OPTIONS: dict[str, Any] = {"format": "csv", "null": "null"}

_encoder = msgspec.json.Encoder()


def csv(rows: Sequence[tuple[Any, ...]]) -> bytes | None:
    lines = _encoder.encode_lines(rows)
    return None if b"\\" in lines else lines.replace(b"]\n[", b"\n")[1:-2]


def array_literals(columns: Sequence[tuple[Any, ...]]) -> list[str] | None:
    arrays = [_encoder.encode(column) for column in columns]
    return (
        None
        if any(b"\\" in array for array in arrays)
        else [f"{{{array[1:-1].decode()}}}" for array in arrays]
    )
