"""`baliza backup` and `baliza restore`."""

import signal
from contextlib import closing, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from baliza.cli import options
from baliza.command_io import running_system
from baliza.command_io.outputs import (
    Output,
    Status,
    counted,
    keep_retries_quiet,
    note,
    note_unreadable,
    whole_file,
)

if TYPE_CHECKING:
    from baliza.backup.restoring import Restored
    from baliza.backup.taking import Taken
    from baliza.backup.unfinished_work import UnfinishedWork

_CREDENTIAL_BYTES_IN_MEMORY = 2**24
_EXPIRED = (
    "Telemetry that had expired from the log is not in the backup, even where the tables had its rows. "
    "If it was archived, `baliza import` reads those files."
)


def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, or - for standard output.")],
    data: options.Data = None,
    nats_url: options.NatsUrl = None,
    database_url: options.DatabaseUrl = None,
) -> None:
    """Write the log and the credentials to one private file, while the system runs."""
    import asyncio

    from baliza.backup.taking import take

    settings, piped = running_system.locate(data, nats_url, database_url), file == Path("-")
    keep_retries_quiet()

    async def work(output: Output, status: Status) -> "Taken":
        # Ending as on Ctrl-C removes the unfinished file.
        if not piped and (task := asyncio.current_task()):
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        return await take(settings, output, status.show)

    try:
        with nullcontext(Output()) if piped else whole_file(file) as output, Status() as status:
            taken = running_system.run(work(output, status))
    except asyncio.CancelledError:
        raise typer.Exit(128 + signal.SIGTERM) from None
    held = f"{counted(taken.events)} and {counted(taken.credentials, 'credential')}"
    note(f"Backed up {held} of the domain {settings.domain}. Secrets are in the clear: keep it private.")
    if taken.personal:
        note("It holds callers' details and notes about patients, which a later erasure won't reach.")
    if taken.telemetry_expired:
        note(_EXPIRED)
    note_unreadable(taken.unreadable)


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `baliza backup`, or - for standard input.")],
    check: Annotated[bool, typer.Option("--check", help="Only check the file. It needs no system.")] = False,
    data: options.Data = None,
    nats_url: options.NatsUrl = None,
    database_url: options.DatabaseUrl = None,
) -> None:
    """Put a backup into an empty, running system. Nothing is mailed, paged or commanded again."""
    from tempfile import SpooledTemporaryFile

    from baliza.backup import restoring
    from baliza.backup.file_format import Source
    from baliza_runtime.log.connection import Log
    from baliza_runtime.log.import_staging import Staging
    from baliza_runtime.log.reread_lines import needing_room
    from baliza_runtime.settings import Settings

    settings = Settings() if check else running_system.locate(data, nats_url, database_url)
    keep_retries_quiet()
    source = Source(file)
    if not check:
        running_system.run(restoring.require_servers(settings))

    async def work() -> "Restored | None":
        async with Log.open(settings, "restore") as log:
            await log.require()
            skip = ends.numbers.skip(source.heading.taken, datetime.now(UTC))
            return await restoring.restore(log, source.checksum, staging, credentials, status.show, skip)

    done = None
    with (
        closing(Staging(settings.partitions)) as staging,
        SpooledTemporaryFile(_CREDENTIAL_BYTES_IN_MEMORY) as credentials,
        Status() as status,
    ):
        if check:
            restoring.check(source, status.show)
        else:
            with needing_room("the backup's credentials"):
                ends = restoring.stage(source, staging, credentials, status.show)
            done = running_system.run(work())
    what = f"backup of the domain {source.heading.domain} from {source.heading.taken:%Y-%m-%d %H:%M:%S} UTC"
    if done:
        print(f"Restored the {what}.")
        _report(done, staging.already_there, ends)
    else:
        print(f"The {what} {'is whole' if check else 'was restored here already. Nothing was changed'}.")
    if source.heading.telemetry_expired:
        print(_EXPIRED)


def _report(done: "Restored", already_there: int, ends: "UnfinishedWork") -> None:
    names = {"api_tokens": "API token", "users": "user", "secrets": "secret"}
    if done.credentials["crew_credentials"]:
        names["crew_credentials"] = "signed-in phone"
    credentials = ", ".join(counted(done.credentials[table], name) for table, name in names.items())
    print(f"Stored {counted(done.stored)} ({already_there:,} were there already), {credentials}.")
    print("The backup's users log in with the passwords that they had then, and its tokens work.")
    own = (
        f"So does its user {', '.join(done.own_users)}." if done.own_users else "Its first password does not."
    )
    print(f"This system's own token still works. {own}")
    closed = {"command": len(ends.commands.open), "message": len(ends.messages.open)}
    closed |= {"run": len(ends.runs.open), "gap": len(ends.gaps.open)}
    if parts := [counted(count, name) for name, count in closed.items() if count]:
        print(f"Closed as unfinished, and not taken up again: {', '.join(parts)}.")
    print(f"Incident numbers go on from {done.next_incident}, past any that were given since the backup.")
    if done.personal:
        print("Callers' details and notes about patients are back: erase again any that were erased since.")
    if ends.alerts.open:
        print(f"Still open, and nobody is told again: {counted(len(ends.alerts.open), 'alert')}.")
    for event in ends.unalerted.values():
        print(f"CHECK: {event.device}'s emergency of {event.time:%Y-%m-%d %H:%M:%S} UTC has no alert.")
