"""One change to one study: load it, work on it in memory, and commit all of it or nothing.

PostgreSQL locks the study's row throughout. SQLite has one write lock for all studies, so there
the work is done on a snapshot, and the lock is taken only to write, provided that the study's
version is still the one that was read. A change that loses that race reserves the study and runs
again, so quick changes cannot starve a slow one. A reservation lapses by itself.
"""

import time
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import chain
from typing import TypeVar

from sqlalchemy import Connection

from app.storage import Database, study_queries, trial_queries
from app.storage.columns import dump, load
from app.storage.study_queries import StudyRecord, StudyState
from app.storage.trial_queries import Lease, TrialRecord
from app.studies.errors import Unavailable, no_such_study, no_such_trial
from app.studies.names import require_possible
from app.studies.presenting import progress_of
from app.studies.problems import problem_of
from fsp_core import Optimizer

Answer = TypeVar("Answer")

# How long a request waits for the changes that are ahead of it in one study.
TURN_SECONDS = 30
_RESERVED_POLL_SECONDS = 0.005


class OpenStudy:
    """A study in memory. Trials passed to `keep` are written with the optimizer's state."""

    def __init__(self, connection: Connection, stored: StudyState) -> None:
        self._loaded_at = time.monotonic()
        self.connection = connection
        self.stored = stored
        self.problem = problem_of(connection, stored)
        self.optimizer = Optimizer.resume(self.problem, load(stored.state))
        self.kept: dict[int, TrialRecord] = {}
        # New trials that are too many to keep: they are made as they are written.
        self.bulk: Iterable[TrialRecord] = ()
        # After a correction: all the trials that improved the best.
        self.improvements: Collection[int] | None = None

    @property
    def now(self) -> float:
        """The database's clock, carried forward through a slow step."""
        return self.stored.now + time.monotonic() - self._loaded_at

    def trial(self, number: int) -> TrialRecord:
        if number in self.kept:
            return self.kept[number]
        return require_trial(self.connection, self.stored, number)

    def keep(self, trial: TrialRecord) -> None:
        self.kept[trial.number] = trial

    def leases(self) -> list[Lease]:
        """The stored leases of the trials that this change has not touched, oldest first."""
        stored = trial_queries.leases(self.connection, self.stored.id)
        return [lease for lease in stored if lease.number not in self.kept]

    def commit(self, database: Database) -> bool:
        """False if another change came first."""
        stored, state = self.stored, dump(self.optimizer.state())
        if not self.kept and state == stored.state and stored.reserved_until is None:
            return True
        progress = progress_of(self.optimizer, state, self.optimizer.trials, self.now)
        with database.committing(self.connection):
            if not study_queries.save(self.connection, stored, progress):
                return False
            self._write_trials()
        return True

    def _write_trials(self) -> None:
        study_id, count = self.stored.id, self.stored.trials
        # A worker's old lease goes before its new one, as the schema demands.
        kept = sorted(self.kept.values(), key=lambda trial: trial.lease_expires_at is not None)
        for trial in kept:
            if trial.number <= count:
                trial_queries.save(self.connection, study_id, trial)
        new = (trial for trial in kept if trial.number > count)
        trial_queries.add(self.connection, study_id, chain(self.bulk, new))
        if self.improvements is not None:
            trial_queries.mark_improvements(self.connection, study_id, self.improvements)


def change(database: Database, name: str, work: Callable[[OpenStudy], Answer]) -> Answer:
    """Run `work` and commit. It may run again, so it must change nothing but its argument."""
    deadline = time.monotonic() + TURN_SECONDS
    reservation = None
    while reservation or time.monotonic() < deadline:
        started = time.monotonic()
        with database.changing() as connection:
            stored = require_state(connection, name, lock=True)
            is_ours = (stored.id, stored.version) == reservation
            is_free = is_ours or (stored.reserved_until or 0) <= stored.now
            if is_free:
                try:
                    study = OpenStudy(connection, stored)
                    answer = work(study)
                except Exception:
                    if is_ours:
                        _unreserve(database, stored)
                    raise
                if study.commit(database):
                    return answer
        if is_free and time.monotonic() < deadline + TURN_SECONDS:
            reservation = _reserve(database, stored, 1 + 3 * (time.monotonic() - started))
        else:
            reservation = None
            time.sleep(_RESERVED_POLL_SECONDS)
    raise study_is_busy()


def study_is_busy() -> Unavailable:
    return Unavailable("The study is busy with other requests. Try again in a moment.")


def require_study(connection: Connection, name: str) -> StudyRecord:
    require_possible(name)
    if (study := study_queries.find(connection, name)) is None:
        raise no_such_study(name)
    return study


def require_state(connection: Connection, name: str, *, lock: bool) -> StudyState:
    require_possible(name)
    if (study := study_queries.read_state(connection, name, lock=lock)) is None:
        raise no_such_study(name)
    return study


def require_trial(
    connection: Connection, study: StudyRecord | StudyState, number: int
) -> TrialRecord:
    if 1 <= number <= study.trials and (trial := trial_queries.find(connection, study.id, number)):
        return trial
    raise no_such_trial(number, study.trials)


def _reserve(database: Database, study: StudyState, seconds: float) -> tuple[int, int] | None:
    with database.writing() as connection:
        version = study_queries.reserve(connection, study.id, seconds)
    return None if version is None else (study.id, version)


def _unreserve(database: Database, study: StudyState) -> None:
    with suppress(Unavailable), database.writing() as connection:
        study_queries.unreserve(connection, study.id, study.version)
