"""One child process and all that it starts: bounded output, a time limit, and a sure end."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import IO

_KEPT_BYTES = 1024 * 1024
_GRACE_SECONDS = 3
_POLL_SECONDS = 0.1


class Interrupted(Exception):
    """The run was stopped, so the program's output means nothing."""


@dataclass(frozen=True)
class Ended:
    code: int | None  # None: it ran out of time
    stdout: bytes
    stderr: bytes


def run_process(
    arguments: Sequence[str],
    variables: Mapping[str, str],
    stdin: bytes,
    timeout: float | None,
    stop: threading.Event,
) -> Ended:
    """Raises OSError if it cannot start, and Interrupted once `stop` is set."""
    # A file, since writing to a pipe would block on a program that never reads it.
    with tempfile.TemporaryFile() as source:
        source.write(stdin)
        source.seek(0)
        process = subprocess.Popen(
            arguments,
            env={**os.environ, **variables},
            stdin=source,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
    assert process.stdout
    assert process.stderr
    stdout, stderr = _Tail(process.stdout), _Tail(process.stderr)
    code = _wait(process, timeout, stop)
    if code is None:
        _kill_group(process)
    elif code in (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT, 128 + signal.SIGTERM):
        stop.wait(1)  # a scheduler signals all of a job's processes, and may reach ours last
    if code != 0 and stop.is_set():
        raise Interrupted
    # Something that it left running may hold the pipes open for ever.
    deadline = time.monotonic() + _GRACE_SECONDS
    return Ended(code, stdout.read(deadline), stderr.read(deadline))


def _wait(
    process: subprocess.Popen[bytes], timeout: float | None, stop: threading.Event
) -> int | None:
    deadline = time.monotonic() + (timeout or math.inf)
    while not stop.is_set() and (left := deadline - time.monotonic()) > 0:
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.wait(min(left, _POLL_SECONDS))
    return process.poll()


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGTERM)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class _Tail:
    """The end of what comes through a pipe."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._kept = bytearray()
        self._reader = threading.Thread(target=self._drain, args=(pipe,), daemon=True)
        self._reader.start()

    def read(self, deadline: float) -> bytes:
        self._reader.join(max(0, deadline - time.monotonic()))
        return bytes(self._kept)

    def _drain(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), 65536):
                self._kept += chunk
                del self._kept[:-_KEPT_BYTES]
