"""The command's entry point. Each subcommand imports what it needs when it runs, so all start quickly."""

import os
import sys
from typing import Annotated

import typer

from baliza.cli import (
    archives,
    backups,
    dashboards,
    decode,
    doctor,
    maps,
    rebuild,
    replay,
    roads,
    sim,
    system,
    tokens,
    traccar,
    tracker,
    transfer,
    users,
)
from baliza_codec.errors import UserError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (system.up, system.demo, system.run, system.migrate, rebuild.rebuild, decode.decode):
    app.command()(command)
app.command()(replay.replay)
app.command()(dashboards.dashboard_role)
app.command()(transfer.export)
app.command("import")(transfer.import_)
app.command()(archives.archive)
app.command()(backups.backup)
app.command()(backups.restore)
app.command()(doctor.doctor)
app.add_typer(maps.app, name="map")
app.add_typer(roads.app, name="roads")
app.add_typer(sim.app, name="sim")
app.add_typer(tokens.app, name="token")
app.add_typer(users.app, name="user")
app.add_typer(traccar.app, name="traccar")
app.add_typer(tracker.app, name="tracker")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"baliza {version('baliza')}")
        raise typer.Exit


@app.callback()
def baliza(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """The back end of an emergency fleet's control room."""


def main() -> None:
    # Nothing here multiplies matrices, and numpy's threads for that spin for a while when it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="baliza")
    except UserError as error:
        sys.exit(f"baliza: {error}")
