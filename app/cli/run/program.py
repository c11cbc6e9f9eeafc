"""The user's program as an objective function."""

import errno
import json
import shutil
import signal
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from app.cli.errors import CommandError, ExitCode
from app.cli.run.inputs import Template, environment
from app.cli.run.outcome import Failure, Success, read_outcome
from app.cli.run.process import run_process
from fsp_client import Json


class Program:
    def __init__(
        self, words: Sequence[str], study: Json, timeout: float | None, stop: threading.Event
    ) -> None:
        self._template = Template(words, [variable["name"] for variable in study["variables"]])
        self._study = study["name"]
        self._timeout = timeout
        self._stop = stop

    def evaluate(self, trial: int, params: Mapping[str, float]) -> Success | Failure:
        arguments = self._template.fill(trial, params)
        variables = environment(self._study, trial, params)
        stdin = f"{json.dumps(params)}\n".encode()
        try:
            ended = run_process(arguments, variables, stdin, self._timeout, self._stop)
        except OSError as error:
            cause = f"cannot start {arguments[0]!r}: {_why_not(arguments[0], error)}"
            raise CommandError(cause, ExitCode.PROGRAM_FAILS) from None
        if ended.code == 0:
            return read_outcome(ended.stdout, ended.stderr)
        if ended.code is None:
            return Failure(f"timed out after {self._timeout:g} s", ended.stderr)
        return Failure(_exit_words(ended.code), ended.stderr or ended.stdout)


def _why_not(program: str, error: OSError) -> str:
    if error.errno == errno.EACCES:
        return "permission denied; it must be an executable file (chmod +x)"
    if error.errno == errno.ENOEXEC:
        return "it is not a program; give it a #! line, or name its interpreter before it"
    if error.errno != errno.ENOENT:
        return str(error.strerror)
    if shutil.which(program):
        return "the interpreter on its #! line was not found (Windows line ends cause this too)"
    if Path(program).exists():
        return f"it is not on the PATH; write ./{program}"
    if " " in program:
        return "not found; no shell is used, so write the command without quotes around it"
    return "not found"


def _exit_words(code: int) -> str:
    if code < 0:
        return f"killed by signal {-code} ({signal.strsignal(-code)})"
    return f"exit code {code}"
