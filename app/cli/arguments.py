"""The arguments that commands share, and numbers and points as people type them."""

import json
import math
import re
from collections.abc import Sequence
from typing import Annotated

import typer

from app.cli.errors import CommandError, ExitCode
from app.text import parse_number

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.")]
TrialNumber = Annotated[int, typer.Argument(metavar="TRIAL", min=1, help="The trial's number.")]
NewName = Annotated[
    str | None, typer.Option("--name", help="A name to use instead of the one in the file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for a script to read.")]
ServerUrl = Annotated[
    str | None,
    typer.Option(
        "--server",
        metavar="URL",
        help="The server to use (or FSP_SERVER). Its token goes in FSP_TOKEN.",
    ),
]
DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        "--database",
        metavar="URL",
        show_default="fsp.db",
        help="With no server, the database to use (or FSP_DATABASE_URL).",
    ),
]

# Lets `-1.5` through as an argument. A misspelt option then fails as not being a number.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}


def read_number(text: str, what: str) -> float:
    number = parse_number(text)
    if number is None:
        remedy = "write it like -1.5 or 2e-3"
        if re.match(r"--?[A-Za-z]", text):
            remedy = "nor is it an option; see --help"
        raise CommandError(f"{what}: {text!r} is not a number; {remedy}", ExitCode.USAGE)
    return number


def read_finite(text: str, what: str) -> float:
    number = read_number(text, what)
    if not math.isfinite(number):
        raise CommandError(f"{what}: must be a finite number, not {text}", ExitCode.USAGE)
    return number


def read_point(texts: Sequence[str], what: str) -> list[float] | dict[str, float]:
    """`1.5,2` in the variables' order, or `a=1.5,b=2`; either may be spread over several texts."""
    parts = [part for text in texts for part in _split(text)]
    if not any("=" in part for part in parts):
        return [read_finite(part, what) for part in parts]
    point: dict[str, float] = {}
    for part in parts:
        name, _, number = (piece.strip() for piece in part.rpartition("="))
        if not name:
            raise CommandError(
                f"{what}: {part!r} has no name; name every value or none, and use decimal points",
                ExitCode.USAGE,
            )
        if name in point:
            raise CommandError(f"{what}: {name!r} is given twice", ExitCode.USAGE)
        point[name] = read_finite(number, f"{what} {name}")
    return point


def _split(text: str) -> list[str]:
    # A lone name=value is kept whole, since a name may hold a comma.
    return [text] if text.count("=") == 1 else text.split(",")


def read_json_object(text: str, what: str) -> dict[str, object]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise CommandError(f'{what}: must be a JSON object, like {{"batch": 7}}', ExitCode.USAGE)
    return document
