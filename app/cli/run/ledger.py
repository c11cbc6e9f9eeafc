"""Telling outcomes, and telling a broken program from points that really fail.

A failure told to the study costs budget and steers the search away from its point. That is right
for a mesh that does not converge, and wrong for a typo in the command. So:

- Until the program has worked once, failed trials are held open instead of told.
- After too many failures in a row, the program is tried at the best known point. If there is none,
  or it fails there too, the program is broken: held trials are handed back, the failures that were
  told are discarded, and the run stops.
"""

import contextlib
import threading
from dataclasses import dataclass

from app.cli.errors import CommandError, ExitCode
from app.cli.output import note
from app.cli.run.outcome import Failure, Success
from app.cli.run.program import Program
from fsp_client import FspError, Study, Trial


@dataclass(frozen=True)
class _Failed:
    trial: Trial
    failure: Failure

    def tell(self) -> None:
        if self.trial.open:
            self.trial.fail(self.failure.message, **self.failure.details)


class Ledger:
    """Shared by the jobs of one run."""

    def __init__(self, study: Study, program: Program, max_failures: int) -> None:
        self._study = study
        self._program = program
        self._max_failures = max_failures
        self._lock = threading.Lock()
        self._streak: list[_Failed] = []
        self._has_worked = False
        self._verdict: CommandError | None = None

    def record(self, trial: Trial, outcome: Success | Failure) -> None:
        """Afterwards the trial is told, or still open because it is held."""
        if isinstance(outcome, Success):
            # Before the lock, so that a paid result reaches the disk whatever other jobs wait for.
            trial.tell(outcome.value, **outcome.details)
        with self._lock:
            if self._verdict:
                raise self._verdict
            if isinstance(outcome, Success):
                self._believe_failures()
                return
            self._streak.append(_Failed(trial, outcome))
            if len(self._streak) >= self._max_failures:
                self._judge()
            elif self._has_worked:
                self._streak[-1].tell()

    def unblock(self) -> bool:
        """The study offers nothing more. True if that may have been for the held trials."""
        with self._lock:
            if not self._held():
                return False
            status = self._study.status()
            if status["evaluations"] + status["pending"] >= status["max_evaluations"]:
                self._judge()
            else:
                for failed in self._held():
                    failed.tell()
            return True

    def settle(self) -> None:
        """The study has finished."""
        if self._streak and not self._study.best:
            self._judge()
        self._believe_failures()

    def hand_back(self) -> None:
        with contextlib.suppress(FspError):  # their leases will run out
            for failed in self._held():
                failed.trial.release()

    def _held(self) -> list[_Failed]:
        return [failed for failed in self._streak if failed.trial.open]

    def _believe_failures(self) -> None:
        for failed in self._streak:
            failed.tell()
        self._streak = []
        self._has_worked = True

    def _judge(self) -> None:
        if best := self._study.best:
            note(f"After {len(self._streak)} failures, checking that trial {best['trial']} works.")
            if isinstance(self._program.evaluate(best["trial"], best["params"]), Success):
                self._believe_failures()
                self._max_failures *= 2
                return
        streak, self._streak = self._streak, []
        for failed in streak:
            if failed.trial.open:
                failed.trial.release()
            else:
                self._study.discard(failed.trial.number)
        self._verdict = CommandError(_broken(streak, bool(best)), ExitCode.PROGRAM_FAILS)
        raise self._verdict


def _broken(streak: list[_Failed], checked: bool) -> str:
    count = "its only trial" if len(streak) == 1 else f"{len(streak)} trials in a row"
    advice = "" if checked else " If these points really fail, raise --max-failures or change x0."
    return (
        f"the command failed {count}{', and at the best point too' if checked else ''}. "
        f"The last time: {streak[-1].failure.message}\n"
        f"The failures were taken back: mend the command and run it again.{advice}"
    )
