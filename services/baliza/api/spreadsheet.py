"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import io
from collections.abc import AsyncIterable, AsyncIterator, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Literal

import msgspec
from fastapi import Depends, Query

MEDIA_TYPE = "text/csv"
# Some spreadsheets pass over leading blanks, and some take the full-width signs too.
_FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


@dataclass(frozen=True)
class CsvStyle:
    bom: bool = False
    separator: str = ","
    decimal: str = "."


PLAIN = CsvStyle()


async def _style(
    bom: Annotated[bool, Query(description="Begin with a byte-order mark, which Excel needs.")] = False,
    separator: Annotated[
        Literal[",", ";", "tab"] | None,
        Query(description="Between cells. A comma by default, or a semicolon with a decimal comma."),
    ] = None,
    decimal: Annotated[Literal[".", ","], Query(description="The decimal mark of numbers.")] = ".",
) -> CsvStyle:
    usual = ";" if decimal == "," else ","
    return CsvStyle(bom, "\t" if separator == "tab" else separator or usual, decimal)


Styled = Annotated[CsvStyle, Depends(_style)]


def _cell(value: object, decimal: str) -> object:
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, str):
        runs = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(_FORMULA_SIGNS)
        return f"'{value}" if runs else value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return value if value is None or isinstance(value, int) else _cell(str(value), decimal)


def lines(rows: Iterable[Iterable[object]], style: CsvStyle = PLAIN) -> bytes:
    """RFC 4180 in UTF-8. Text that would run as a formula gets an apostrophe; numbers never do."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=style.separator)
    writer.writerows([_cell(value, style.decimal) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def heading(kind: type[msgspec.Struct], style: CsvStyle, width: int | None = None) -> bytes:
    return (codecs.BOM_UTF8 if style.bom else b"") + lines([kind.__struct_fields__[:width]], style)


async def table(
    kind: type[msgspec.Struct],
    pages: AsyncIterable[Iterable[msgspec.Struct]],
    style: CsvStyle = PLAIN,
    width: int | None = None,
) -> AsyncIterator[bytes]:
    """A column for each field, or for the first `width` of them.

    The heading waits for the first page, whose failure can still be a 503.
    """
    unsent = heading(kind, style, width)
    async for page in pages:
        yield unsent + lines((msgspec.structs.astuple(row)[:width] for row in page), style)
        unsent = b""
    yield unsent
