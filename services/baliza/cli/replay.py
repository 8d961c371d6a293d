"""`baliza replay`."""

import math
import signal
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from baliza.cli import options
from baliza.command_io import running_system
from baliza.command_io.inputs import parse_time
from baliza.command_io.outputs import Output, keep_retries_quiet, note
from baliza_codec.errors import UserError

if TYPE_CHECKING:
    from baliza_runtime.log.reader import Selection


def _selection(kinds: list[str], devices: list[str], start: str | None, end: str | None) -> "Selection":
    from baliza_codec.events import KINDS
    from baliza_runtime.log.reader import Selection

    first = None if start is None else parse_time(start, "--from")
    last = None if end is None else parse_time(end, "--to")
    if first and last and first > last:
        raise UserError(f"--from {start} is after --to {end}")
    try:
        selection = Selection(set(kinds), set(devices), first, last)
    except ValueError as error:
        raise UserError(f"--{error}: repeat the option for more than one") from None
    if unknown := sorted(set(kinds) - set(KINDS)):
        note(f"This release has no kind {', '.join(unknown)}. It has {', '.join(sorted(KINDS))}.")
    return selection


def replay(
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Only events of this time or later.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Only events of this time or earlier.")
    ] = None,
    kind: Annotated[list[str] | None, typer.Option(help="Only this kind. May be repeated.")] = None,
    device: Annotated[list[str] | None, typer.Option(help="Only this device. May be repeated.")] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Go on with events as they arrive.")] = False,
    from_end: Annotated[bool, typer.Option("--from-end", help="Follow, and leave out the past.")] = False,
    speed: Annotated[float | None, typer.Option(metavar="N", help="Pace at N times real time.")] = None,
    pace_by: Annotated[Literal["received", "time"], typer.Option(help="What --speed goes by.")] = "received",
    longest_pause: Annotated[
        float, typer.Option(metavar="SECONDS", help="The most that --speed waits between two events.")
    ] = 10,
    data: options.Data = None,
    nats_url: options.NatsUrl = None,
    database_url: options.DatabaseUrl = None,
    archives: Annotated[
        list[Path] | None,
        typer.Argument(help="Files from `baliza archive`, or their folder, instead of the log."),
    ] = None,
) -> None:
    """Print the log's events, one a line as JSON. It changes nothing and sends nothing."""
    from baliza.maintenance.log_output import write_events
    from baliza_runtime.log.replay_pacing import Pacer

    # There is nothing to tidy, and only this ends a write that is stuck in a full pipe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for name, value in (("--speed", speed), ("--longest-pause", longest_pause)):
        if value is not None and not 0 < value < math.inf:
            raise UserError(f"{name}: {value:g} is not a number above 0")
    selection = _selection(kind or [], device or [], start, end)
    follow = follow or from_end
    output, pacer = Output(), Pacer(speed, longest_pause) if speed else None
    if archives:
        from baliza.archive.file_finding import find
        from baliza.archive.replaying import replay_files

        if follow:
            raise UserError("--follow and --from-end read the log: leave them out, or name no archive")
        with suppress(BrokenPipeError):
            replay_files(find(archives, note), selection, output, pacer, pace_by)
        return
    settings = running_system.locate(data, nats_url, database_url)
    if not follow:
        keep_retries_quiet()
    with suppress(BrokenPipeError):
        running_system.run(write_events(settings, selection, output, not from_end, follow, pacer, pace_by))
