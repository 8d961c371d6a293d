"""Checks an archive, and gives its events to `replay` and `import`."""

from collections.abc import Callable, Iterator

from baliza.archive.file_format import ArchiveFile
from baliza_runtime.log.messages import Fault, Message
from baliza_runtime.log.reader import Header, Selection, readable


def check(file: ArchiveFile, progress: Callable[[str], None]) -> bool:
    """Raises unless the file is whole. Returns whether any of it had been imported into its log."""
    has_imported = False
    for message in file.messages():
        has_imported |= message.imported
        progress(f"Checking {file.path.name}")
    return has_imported


class Events:
    """Picks events from messages as a replay of the log does, and counts those that can't be read."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self.unreadable = 0

    def of(self, message: Message) -> Iterator[tuple[Header, bytes]]:
        if not self._selection.kinds or message.kind in self._selection.kinds:
            for _, header, line in readable(message, self._count):
                if self._selection.takes(header):
                    yield header, line.strip()

    def _count(self, _: Fault) -> None:
        self.unreadable += 1
