"""`fsp backup`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from app.cli.errors import CommandError
from app.cli.output import say


def backup(
    destination: Annotated[Path, typer.Argument(help="The new file to write.")],
    database: Annotated[
        str, typer.Option(envvar="FSP_DATABASE_URL", metavar="URL", help="The SQLite file to copy.")
    ] = "fsp.db",
) -> None:
    """Copy an SQLite database safely, even while a server writes to it."""
    from app.storage import Database, StorageError

    try:
        with closing(Database(database)) as source:
            source.backup(destination)
    except StorageError as error:
        raise CommandError(str(error)) from None
    say(f"Copied {source.description} to {destination.resolve()}")
