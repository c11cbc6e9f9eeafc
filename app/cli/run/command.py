"""The `fsp run` command itself: its arguments, its signals and its exit code."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from app.cli.arguments import AsJson, DatabaseUrl, NewName, ServerUrl
from app.cli.connection import connect
from app.cli.errors import CommandError, ExitCode
from app.cli.output import note, show_json
from app.cli.report import show_status
from app.cli.run.jobs import Jobs
from app.cli.run.ledger import Ledger
from app.cli.run.program import Program
from app.cli.study_file import StudyFile, StudyPath
from fsp_client import Json

_RETRY_SECONDS = 24 * 3600
_MOST_FAILURES = 20
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


def run(
    file: StudyPath,
    command: Annotated[
        list[str],
        typer.Argument(metavar="-- PROGRAM [ARGUMENTS]", help="{name} is that variable's value."),
    ],
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", min=1, max=256, help="Programs to run at once.")
    ] = 1,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A trial that takes longer fails.")
    ] = None,
    max_failures: Annotated[
        int | None,
        typer.Option(
            min=1,
            show_default=f"2n+3 for n variables, at most {_MOST_FAILURES}",
            help="Failures in a row that cast doubt on the command.",
        ),
    ] = None,
    name: NewName = None,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Optimise a program: fsp run study.toml -- ./simulate --temp {temperature}

    The point also comes as FSP_PARAM_<name> variables, and as JSON on standard input.
    The last line of output is the value. Stop with Ctrl-C; the same command resumes.
    """
    from app.cli.run.progress import Progress  # Rich is slow to import

    if timeout is not None and not timeout > 0:
        raise CommandError("--timeout: must be more than 0 seconds", ExitCode.USAGE)
    study_file = StudyFile.read(file, name)
    stop = threading.Event()
    with connect(server, database, create=True, retry_seconds=_RETRY_SECONDS) as client:
        study = study_file.open(client)
        status = study.status()
        program = Program(command, status, timeout, stop)
        ledger = Ledger(study, program, max_failures or _default_max_failures(status))
        with _signals_setting(stop) as received, Progress(status) as progress:
            Jobs(client, study.name, program, ledger, progress, stop).run(jobs)
        if received:
            note("Interrupted. The same command resumes.")
            if as_json:
                show_json({"code": "interrupted", "detail": f"stopped by signal {received[0]}"})
            raise typer.Exit(128 + received[0])
        status = study.status()
    show_status(status, as_json)
    if not status.get("best"):
        note("Error: the study ended with no valid value.")
        raise typer.Exit(ExitCode.PROGRAM_FAILS)


def _default_max_failures(study: Json) -> int:
    """More than the start and a step each way along every variable."""
    return min(2 * len(study["variables"]) + 3, _MOST_FAILURES)


@contextmanager
def _signals_setting(stop: threading.Event) -> Iterator[list[int]]:
    """The programs have sessions of their own, so only we can pass a signal on to them."""
    received: list[int] = []

    def handle(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            stop.set()

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup the hang-up signal is ignored, and must stay so.
    wanted = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handle) for number in wanted}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
