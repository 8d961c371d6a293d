"""`baliza token`: API tokens, straight in the database, for when no administrator's token is at hand."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from baliza.cli import options
from baliza_runtime.errors import UserError

if TYPE_CHECKING:
    from baliza_runtime.database import Connection

T = TypeVar("T")
app = typer.Typer(no_args_is_help=True, help="Make, list and revoke API tokens.")


def _with_database(data: Path | None, url: str | None, work: Callable[["Connection"], Awaitable[T]]) -> T:
    from baliza_runtime import schema
    from baliza_runtime.database import connect

    async def connected() -> T:
        async with connect(options.locate(data, None, url), "token") as connection:
            await schema.check(connection)
            return await work(connection)

    return options.run(connected())


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Who or what will use it.")],
    role: Literal["viewer", "operator", "administrator"] = "viewer",
    data: options.Data = None,
    database_url: options.DatabaseUrl = None,
) -> None:
    """Print a new token. It is shown this once."""
    from baliza_runtime import tokens

    if not (0 < len(name) <= 200 and name.isprintable()):
        raise UserError("a token's name is 1 to 200 printable characters")
    print(_with_database(data, database_url, lambda db: tokens.create(db, name, role, "baliza token"))[1])


@app.command("list")
def list_(data: options.Data = None, database_url: options.DatabaseUrl = None) -> None:
    """Print each token's id, role, state and name."""
    from baliza_runtime import tokens

    for token in _with_database(data, database_url, tokens.listing):
        name = token.name if token.name.isprintable() else repr(token.name)
        print(f"{token.id}  {token.role:<13}  {'revoked' if token.revoked else 'valid':<7}  {name}")


@app.command()
def revoke(
    token_id: Annotated[str, typer.Argument(metavar="ID", help="As `baliza token list` prints it.")],
    data: options.Data = None,
    database_url: options.DatabaseUrl = None,
) -> None:
    """Stop a token from working."""
    from baliza_runtime import tokens

    if not _with_database(data, database_url, lambda db: tokens.revoke(db, token_id)):
        raise UserError(f"there is no token {token_id!r}: `baliza token list` prints their ids")
