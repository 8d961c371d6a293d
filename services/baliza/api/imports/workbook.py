"""A workbook's cells, read in a process of their own.

calamine allocates a sheet's whole rectangle, and aborts if it can't. One stray cell in the far corner of a
small file would otherwise end the API.
"""

import io
import resource
import subprocess
import sys
import zipfile
from contextlib import suppress
from datetime import date, time, timedelta
from typing import TypeAlias

import msgspec

from baliza.api.imports.mistakes import UnreadableError

# None is a date or a time, whose text as it was typed is lost.
Cells: TypeAlias = list[str | None]
Sheets: TypeAlias = dict[str, list[tuple[int, Cells]]]

MOST_EXPANDED_BYTES = 50_000_000
MOST_MEMORY_BYTES = 600_000_000
MOST_SECONDS = 30
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BROKEN = "the file is not a workbook that can be opened: save it again as xlsx or CSV, with no password"
_TOO_LARGE = "the workbook is too large to read: copy the list alone to a new one, or save it as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read(data: bytes) -> Sheets:
    """The rows of each visible sheet that aren't empty, with their numbers. It blocks."""
    if data.startswith(_ZIP):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                size = sum(member.file_size for member in archive.infolist())
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise UnreadableError(_BROKEN) from None
        if size > MOST_EXPANDED_BYTES:
            raise UnreadableError(
                f"the workbook expands to {size} bytes; the maximum is {MOST_EXPANDED_BYTES}"
            )
    try:
        command = [sys.executable, "-P", "-m", __name__]
        done = subprocess.run(command, input=data, capture_output=True, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise UnreadableError(_TOO_LARGE) from None
    if done.returncode:
        raise UnreadableError(_TOO_LARGE if done.returncode < 0 or b"MemoryError" in done.stderr else _BROKEN)
    return msgspec.json.decode(done.stdout, type=Sheets)


def _text(value: object) -> str | None:
    if isinstance(value, date | time | timedelta):
        return None
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _main() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # macOS refuses this limit.
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY_BYTES, MOST_MEMORY_BYTES))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets: Sheets = {}
    for each in book.sheets_metadata:
        if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(each.name)
            rows = sheet.to_python(skip_empty_area=False)
            # A cell that is merged down a column speaks for each of its rows.
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = rows[top][left : left + 1]
            filled = ((number, row) for number, row in enumerate(rows, 1) if row.count("") < len(row))
            sheets[each.name] = [(number, list(map(_text, row))) for number, row in filled]
    if len(answer := msgspec.json.encode(sheets)) > MOST_EXPANDED_BYTES:
        raise MemoryError
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    _main()
