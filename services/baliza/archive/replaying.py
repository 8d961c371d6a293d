"""Prints the events of archives, for `baliza replay`. It needs no running system."""

import time
from collections.abc import Sequence

from baliza.archive.file_events import Events, check
from baliza.archive.file_format import ArchiveFile
from baliza.command_io.outputs import Output, note, note_unreadable
from baliza_runtime.log.reader import Selection
from baliza_runtime.log.replay_pacing import Pacer


def replay_files(
    files: Sequence[ArchiveFile], selection: Selection, output: Output, pacer: Pacer | None, pace_by: str
) -> None:
    """Each file is checked whole before any of it is printed."""
    events = Events(selection)
    for file in files:
        if check(file, lambda _: None) and len(files) > 1:
            note(f"{file.path.name} has imported telemetry, which may repeat that of an earlier file.")
        for message in file.messages():
            due: list[bytes] = []
            for header, line in events.of(message):
                if pacer and (pause := pacer.pause(getattr(header, pace_by), time.monotonic())) >= 0.001:
                    output.write(due)
                    due.clear()
                    time.sleep(pause)
                due.append(line)
            output.write(due)
    note_unreadable(events.unreadable)
