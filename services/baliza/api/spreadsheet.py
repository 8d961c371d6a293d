"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import AsyncIterable, AsyncIterator, Iterable
from datetime import UTC, datetime

import msgspec

MEDIA_TYPE = "text/csv"
# Some spreadsheets pass over leading blanks, and some take the full-width signs too.
_FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def _cell(value: object) -> object:
    if isinstance(value, str):
        runs = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_SIGNS)
        return f"'{value}" if runs else value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return value if value is None or isinstance(value, int | float) else _cell(str(value))


def lines(rows: Iterable[Iterable[object]]) -> bytes:
    """RFC 4180 in UTF-8. Text that would run as a formula gets an apostrophe; numbers never do."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="replace")


async def table(
    kind: type[msgspec.Struct], pages: AsyncIterable[Iterable[msgspec.Struct]]
) -> AsyncIterator[bytes]:
    """A column for each field. The heading waits for the first page, whose failure can still be a 503."""
    heading = lines([kind.__struct_fields__])
    async for page in pages:
        yield heading + lines(map(msgspec.structs.astuple, page))
        heading = b""
    yield heading
