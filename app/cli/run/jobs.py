"""The threads that ask, run the program and tell, until the study finishes or they are stopped."""

import contextlib
import threading
import time
from typing import TYPE_CHECKING

from app.cli.run.ledger import Ledger
from app.cli.run.outcome import Failure, Success
from app.cli.run.process import Interrupted
from app.cli.run.program import Program
from fsp_client import Busy, Client, FspError, Trial

if TYPE_CHECKING:
    from app.cli.run.progress import Progress

_LEASE_SECONDS = 120
_WAIT_SECONDS = 1
_STOP_SECONDS = 10


class Jobs:
    def __init__(
        self,
        client: Client,
        study_name: str,
        program: Program,
        ledger: Ledger,
        progress: "Progress",
        stop: threading.Event,
    ) -> None:
        self._client = client
        self._study_name = study_name
        self._program = program
        self._ledger = ledger
        self._progress = progress
        self._stop = stop
        self._running: set[int] = set()
        self._errors: list[Exception] = []

    def run(self, count: int) -> None:
        """Returns when the study has finished or `stop` is set. Raises the first job's error."""
        threads = [threading.Thread(target=self._work, daemon=True) for _ in range(count)]
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive() and not self._stop.is_set():
                thread.join(0.1)
        # A job still waiting for the server is left behind: its result is on disk.
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))
        if self._stop.is_set():
            self._ledger.hand_back()
        else:
            self._ledger.settle()
        if self._errors:
            raise self._errors[0]

    def _work(self) -> None:
        try:
            self._loop()
        except Interrupted:
            pass
        except Exception as error:
            self._errors.append(error)
            self._stop.set()

    def _loop(self) -> None:
        study = self._client.study(self._study_name)
        while not self._stop.is_set():
            try:
                trial = study.ask(wait_seconds=_WAIT_SECONDS, lease_seconds=_LEASE_SECONDS)
            except Busy:
                if not (self._running or self._ledger.unblock()):
                    self._progress.waiting()
                continue
            if trial is None:
                return
            outcome = self._evaluate(trial)
            self._progress.report(trial, outcome, study.status())
            if trial.open:
                # A worker that holds a trial is given no other, so go on as a new one.
                study = self._client.study(self._study_name)

    def _evaluate(self, trial: Trial) -> Success | Failure:
        self._running.add(trial.number)
        try:
            if self._stop.is_set():
                raise Interrupted
            outcome = self._program.evaluate(trial.number, trial.params)
            self._ledger.record(trial, outcome)
            return outcome
        except Exception:
            with contextlib.suppress(FspError):  # its lease will run out
                trial.release()
            raise
        finally:
            self._running.discard(trial.number)
