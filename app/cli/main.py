"""The `fsp` command: which subcommands there are."""

import typer

from app.cli.backup import backup
from app.cli.serve import serve

cli = typer.Typer(
    help="Optimise expensive experiments and simulations over convex sets.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
cli.command()(serve)
cli.command()(backup)


def main() -> None:
    cli(prog_name="fsp")
