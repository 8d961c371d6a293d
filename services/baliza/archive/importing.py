"""Adds to the log those of the archives' events that it lacks, for `baliza import`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from baliza.archive.file_events import Events, check
from baliza.archive.file_format import ArchiveFile
from baliza_codec.errors import UserError
from baliza_runtime.log.import_staging import MOST_EVENT_BYTES, Staging
from baliza_runtime.log.reader import Selection


class Imported(NamedTuple):
    stored: int
    already_there: int
    unreadable: int


class _Round:
    """Messages that can't repeat one another, so that one comparison with the log serves them all."""

    def __init__(self, files: Sequence[ArchiveFile], imported: bool) -> None:
        self._files = files
        self._imported = imported
        self.unreadable = 0

    def lines(self) -> Iterator[bytes]:
        events = Events(Selection())
        for file in self._files:
            for message in file.messages():
                for _, line in events.of(message) if message.imported == self._imported else ():
                    if len(line) <= MOST_EVENT_BYTES:
                        yield line
                    else:
                        events.unreadable += 1
        self.unreadable = events.unreadable


def _rounds(files: Sequence[ArchiveFile], progress: Callable[[str], None]) -> list[_Round]:
    """An event is in two files if they overlap, or if it was imported from one and then archived again."""
    distinct, repeating, reached = [], [], dict[str, int]()
    for file in files:
        try:
            has_imported = check(file, progress)
        except UserError as error:
            raise UserError(f"{error}. Nothing was imported: use another copy") from None
        if file.heading.first > reached.get(file.heading.log_id, 0):
            reached[file.heading.log_id] = file.heading.last
            distinct.append(file)
        else:
            repeating.append(_Round([file], imported=False))
        if has_imported:
            repeating.append(_Round([file], imported=True))
    return [_Round(distinct, imported=False), *repeating]


def import_files(
    files: Sequence[ArchiveFile],
    partitions: int,
    store: Callable[[Staging], int],
    progress: Callable[[str], None],
) -> Imported:
    """Every file is checked whole before `store` gets anything."""

    def numbered(lines: Iterator[bytes]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines, 1):
            yield number, line.decode()
            if number % 1000 == 0:
                progress(f"Checked {number:,} events")

    stored = already_there = unreadable = 0
    for each in _rounds(files, progress):
        with closing(Staging(partitions)) as staging:
            staging.load(numbered(each.lines()), "an archive", each.lines)
            unreadable += each.unreadable
            stored += store(staging)
            already_there += staging.already_there
    return Imported(stored, already_there, unreadable)
