"""Finds the table in a file: its separator or its sheet, its header, and the rows below."""

import csv
import io
import re
import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from baliza.api.imports import text, workbook
from baliza.api.imports.mistakes import MOST_ROWS, UnreadableError, shown
from baliza.api.imports.workbook import Cells

HEADINGS = {
    "issi": ("issi", "ssi"),
    "id": ("id", "device id", "identificador", "id de dispositivo", "id del dispositivo"),
    "name": ("name", "nombre"),
    "post": ("post", "posts", "puesto", "puestos"),
    "group": ("group", "groups", "grupo", "grupos"),
    "email": ("email", "e mail", "mail", "correo", "correo electronico"),
    "vehicle": ("vehicle", "vehiculo"),
}
MOST_TITLE_ROWS = 50
_COLUMN_OF = {heading: column for column, headings in HEADINGS.items() for heading in headings}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))
_NO_HEADER = (
    "no header was found: one of the first rows must name the columns `issi` (or `id`) and `name` "
    "(or `nombre`), parted by commas, semicolons or tabs"
)

Rows = Iterator[tuple[int, Cells]]


@dataclass(frozen=True)
class Table:
    header: Cells
    places: dict[str, int]
    rows: Iterable[tuple[int, Cells]]
    separator: str | None = None


def tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).split())


def folded(name: str) -> str:
    """Without case or accents. The tilde stays, because it makes another letter."""
    return re.sub("[\u0300-\u0302\u0308]", "", unicodedata.normalize("NFD", name.casefold()))


def column_of(cell: str | None) -> str | None:
    return _COLUMN_OF.get(folded(re.sub("[-_]", " ", cell or "")).strip(" #*:."))


def find(data: bytes, encoding: str | None = None, sheet: str | None = None) -> Table:
    if workbook.is_workbook(data):
        tables = _in_workbook(data, sheet)
    else:
        content = text.decode(data, encoding)
        if not content.strip():
            raise UnreadableError("the file is empty: send it as the request's body")
        if re.match(r"--.*\r\ncontent-disposition:", content[:200], re.IGNORECASE):
            raise UnreadableError("the body is a form: send the file itself, as curl's --data-binary does")
        tables = _in_text(content)
    if not tables:
        raise UnreadableError(_NO_HEADER)
    table = tables[0]
    rows = list(islice(table.rows, MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        raise UnreadableError(f"the file has more than {MOST_ROWS} rows, which is the maximum: split it")
    if not rows:
        raise UnreadableError("the file has no rows below its header")
    return Table(table.header, table.places, rows, table.separator)


def _in_workbook(data: bytes, wanted: str | None) -> list[Table]:
    sheets = workbook.read(data)
    if wanted and wanted not in sheets:
        raise UnreadableError(f"there is no sheet {shown(wanted)}, only {', '.join(map(shown, sheets))}")
    found = {
        name: table
        for name, rows in sheets.items()
        if name == (wanted or name) and (table := _below_header(_filled(rows)))
    }
    if len(found) > 1:
        names = ", ".join(map(shown, found))
        raise UnreadableError(f"the sheets {names} each list devices: keep one, or name it with ?sheet=")
    return list(found.values())


def _in_text(content: str) -> list[Table]:
    """The separator is the one that makes a header."""
    for separator in ",;\t|":
        try:
            if table := _below_header(_filled(_records(content, separator)), separator):
                return [table]
        except _QuotesError:
            continue
    return []


class _QuotesError(UnreadableError):
    pass


def _records(content: str, separator: str) -> Rows:
    number, well_quoted = 0, _well_quoted(content, separator)
    lines = io.StringIO(content, newline=None)
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
            # A quote that is left open swallows the rows after it, up to the next quote or the end.
            if not well_quoted and any("\n" in cell for cell in cells):
                raise _QuotesError("a quote is opened and not closed", number)
            yield number, list(cells)
    except csv.Error:
        raise _QuotesError("a cell is too long: is a quote left open?", number + 1) from None


def _well_quoted(content: str, separator: str) -> bool:
    lines = io.StringIO(content, newline=None)
    try:
        deque(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), maxlen=0)
    except csv.Error:
        return False
    return True


def _filled(rows: Iterable[tuple[int, Cells]]) -> Rows:
    for number, cells in rows:
        tidied = [cell and tidy(cell) for cell in cells]
        if any(cell != "" for cell in tidied):
            yield number, tidied


def _below_header(rows: Rows, separator: str | None = None) -> Table | None:
    for number, cells in islice(rows, MOST_TITLE_ROWS):
        columns = list(map(column_of, cells))
        if "name" in columns and ("issi" in columns or "id" in columns):
            for column in HEADINGS:
                if len(same := [cell for cell in cells if cell and column_of(cell) == column]) > 1:
                    both = " and ".join(map(shown, same[:2]))
                    raise UnreadableError(f"the columns {both} both give the {column}: keep one", number)
            places = {column: place for place, column in enumerate(columns) if column}
            return Table(cells, places, rows, separator)
    return None
