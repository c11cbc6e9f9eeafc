"""How a command fails: one line on standard error, and an exit code that tells the kind."""

import functools
from collections.abc import Callable
from enum import IntEnum

import typer

from app.cli.output import note, show_json
from fsp_client import FspError, Unavailable


class ExitCode(IntEnum):
    REFUSED = 1
    USAGE = 2
    UNAVAILABLE = 3
    PROGRAM_FAILS = 4


class CommandError(Exception):
    def __init__(self, detail: str, exit_code: ExitCode = ExitCode.REFUSED) -> None:
        super().__init__(detail)
        self.exit_code = exit_code


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """The same command, which reports the errors that a user can cause without a traceback."""

    @functools.wraps(command)
    def guarded(**arguments: object) -> None:
        try:
            command(**arguments)
        except BrokenPipeError:
            raise  # as under `| head`; Typer ends quietly
        except (CommandError, FspError, OSError) as error:
            exit_code = _exit_code(error)
            detail = _detail(error)
            if arguments.get("as_json"):
                problem = error.problem if isinstance(error, FspError) else {}
                show_json({"code": exit_code.name.lower(), **problem, "detail": detail})
            note(f"Error: {detail}")
            raise typer.Exit(exit_code) from None

    return guarded


def _exit_code(error: Exception) -> ExitCode:
    if isinstance(error, CommandError):
        return error.exit_code
    return ExitCode.UNAVAILABLE if isinstance(error, Unavailable) else ExitCode.REFUSED


def _detail(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
