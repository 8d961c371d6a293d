"""`baliza archive`."""

import signal
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from baliza.cli import options
from baliza.command_io import running_system
from baliza.command_io.inputs import parse_time
from baliza.command_io.outputs import Status, keep_retries_quiet, note
from baliza_codec.errors import UserError

KEEP_DAYS = 30


def archive(
    folder: Annotated[Path, typer.Argument(help="Where the files go, one for each day.")],
    keep_days: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=10_000,
            metavar="N",
            help=f"Whole days that stay beside today: {KEEP_DAYS} unless given.",
        ),
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="TIME", help="Instead, archive what was stored before this time.")
    ] = None,
    preview: Annotated[
        bool, typer.Option("--preview", "--dry-run", help="Say what would be archived, and change nothing.")
    ] = False,
    without_backfill: Annotated[
        bool, typer.Option("--without-backfill", help="Don't wait for backfill, as you don't run it.")
    ] = False,
    data: options.Data = None,
    nats_url: options.NatsUrl = None,
    database_url: options.DatabaseUrl = None,
) -> None:
    """Move closed days of telemetry from the log to compressed files. The tables keep their rows."""
    import asyncio

    from baliza.archive.archiving import Archiving, midnight
    from baliza_runtime.log.connection import Log

    if before is None:
        end = midnight(datetime.now(UTC)) - timedelta(days=KEEP_DAYS if keep_days is None else keep_days)
    elif keep_days is None:
        end = parse_time(before, "--before")
    else:
        raise UserError("give --keep-days or --before, not both")
    if folder == Path("-"):
        raise UserError("an archive is read back, so it can't go to a pipe: name a folder")
    settings = running_system.locate(data, nats_url, database_url)
    keep_retries_quiet()

    async def work(status: Status) -> None:
        def tell(text: str) -> None:
            status.clear()
            print(text, flush=True)

        # Ending as on Ctrl-C removes the unfinished file.
        if task := asyncio.current_task():
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        async with Log.open(settings, "archive") as log:
            await log.require()
            await Archiving(log, folder, end, tell, note, status.show, preview, not without_backfill).run()

    try:
        with Status() as status:
            running_system.run(work(status))
    except asyncio.CancelledError:
        raise typer.Exit(128 + signal.SIGTERM) from None
