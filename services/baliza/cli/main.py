"""The command's entry point. Each subcommand imports what it needs when it runs, so all start quickly."""

import typer

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def baliza() -> None:
    """The back end of an emergency fleet's control room."""


def main() -> None:
    app(prog_name="baliza")
