"""`baliza export` and `baliza import`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from baliza.cli import options
from baliza.command_io import running_system
from baliza.command_io.inputs import Line, can_reread, read_lines
from baliza.command_io.outputs import (
    Output,
    Status,
    counted,
    keep_retries_quiet,
    note,
    note_unreadable,
    whole_file,
)
from baliza_codec.errors import UserError

_STANDARD = Path("-")


def export(
    file: Annotated[Path, typer.Argument(help="The file to write, or - for standard output.")] = _STANDARD,
    data: options.Data = None,
    nats_url: options.NatsUrl = None,
    database_url: options.DatabaseUrl = None,
) -> None:
    """Write the whole log to a JSON Lines file."""
    import asyncio

    from baliza.maintenance.log_output import export_events

    settings = running_system.locate(data, nats_url, database_url)
    keep_retries_quiet()

    shown = file != _STANDARD or not sys.stdout.isatty()

    async def work(output: Output, status: Status) -> tuple[int, int]:
        # Ending as on Ctrl-C removes the unfinished file.
        if file != _STANDARD and (task := asyncio.current_task()):
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        return await export_events(settings, output, status.show if shown else lambda _: None)

    try:
        with nullcontext(Output()) if file == _STANDARD else whole_file(file) as output, Status() as status:
            count, unreadable = running_system.run(work(output, status))
    except asyncio.CancelledError:
        raise typer.Exit(128 + signal.SIGTERM) from None
    hint = "" if count else f" The log of the domain {settings.domain} is empty: is that the one you meant?"
    note(f"Exported {counted(count)}.{hint}")
    note_unreadable(unreadable)


def _checked(file: Path, status: Status) -> Iterator[Line]:
    from baliza.archive.file_format import MARK

    for line in read_lines(file):
        if line.number == 1 and line.text.startswith(MARK.decode()):
            raise UserError("an archive is checked before it is read: name its file or its folder")
        yield line
        if line.number % 1000 == 0:
            status.show(f"Checked {line.number:,} lines")


def import_(
    file: Annotated[
        Path, typer.Argument(help="An export, an archive, a folder of archives, or - for standard input.")
    ],
    data: options.Data = None,
    nats_url: options.NatsUrl = None,
    database_url: options.DatabaseUrl = None,
    archives: Annotated[list[Path] | None, typer.Argument(help="More archives.")] = None,
) -> None:
    """Add to the log those of a file's events that it lacks. Nothing is mailed, paged or commanded."""
    from baliza.archive.file_finding import find, is_archive
    from baliza.archive.importing import import_files
    from baliza_runtime.log.connection import Log
    from baliza_runtime.log.import_staging import Staging
    from baliza_runtime.log.importer import import_events

    settings = running_system.locate(data, nats_url, database_url)
    settings.require("nats_url")
    keep_retries_quiet()

    async def work(staging: Staging, status: Status) -> int:
        async with Log.open(settings, "import") as log:
            await log.require()
            return await import_events(log, staging, status.show)

    def again() -> Iterator[bytes]:
        return (line.text.encode() for line in read_lines(file))

    def store(staging: Staging) -> int:
        return running_system.run(work(staging, status))

    with Status() as status:
        if archives or is_archive(file):
            files = find([file, *(archives or [])], note)
            stored, there, unreadable = import_files(files, settings.partitions, store, status.show)
        else:
            with closing(Staging(settings.partitions)) as staging:
                name = "standard input" if file == _STANDARD else str(file)
                staging.load(_checked(file, status), name, again if can_reread(file) else None)
                stored, there, unreadable = store(staging), staging.already_there, 0
    print(f"Imported {counted(stored)}; {there:,} already in the log.")
    note_unreadable(unreadable)
