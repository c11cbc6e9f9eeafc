"""A worker's hold on a trial: extending it, giving it up, and what happens when it runs out."""

from app.storage import Database, trial_queries
from app.storage.trial_queries import TrialRecord
from app.studies.errors import Conflict
from app.studies.presenting import timestamp
from app.studies.results import add_event, close_trial
from app.studies.transaction import OpenStudy, change, require_study, require_trial
from app.studies.views import HeartbeatAnswer, ReleaseAnswer

# A point on which this many leases have run out is taken to kill its workers.
MAX_LAPSES = 3


def heartbeat(
    database: Database,
    name: str,
    number: int,
    worker: str | None = None,
    lease_seconds: float | None = None,
) -> HeartbeatAnswer:
    """Extend the lease, by default by its own length. It does not wait for a slow step."""
    with database.writing() as connection:
        study = require_study(connection, name)
        require_trial(connection, study, number)
        is_extended = trial_queries.extend_lease(
            connection, study.id, number, worker, lease_seconds
        )
        trial = require_trial(connection, study, number)
    if not (is_extended and trial.lease_seconds and trial.lease_expires_at):
        raise _not_held(trial)
    return {
        "status": "extended",
        "trial": number,
        "lease_seconds": trial.lease_seconds,
        "lease_expires_at": timestamp(trial.lease_expires_at),
    }


def release(database: Database, name: str, number: int, worker: str | None = None) -> ReleaseAnswer:
    """Hand a trial back untold. With no `worker`, it is taken from whoever holds it."""

    def hand_back(study: OpenStudy) -> None:
        trial = study.trial(number)
        is_held = trial.lease_expires_at is not None
        if trial.status != "pending" or (is_held and worker not in (None, trial.worker)):
            raise _not_held(trial)
        if is_held:
            trial.lease_expires_at = None
            study.keep(trial)
            study.optimizer.release(number)

    change(database, name, hand_back)
    return {"status": "released", "trial": number}


def lapse(study: OpenStudy, trial: TrialRecord) -> bool:
    """End a lease that ran out. False if that was once too often, and the trial has failed."""
    trial.lapses += 1
    trial.lease_expires_at = None
    study.keep(trial)
    if trial.lapses < MAX_LAPSES:
        return True
    trial.message = (
        f"Given up: its lease ran out {trial.lapses} times with no result. "
        "A result that is still told will count."
    )
    add_event(study, trial, "abandoned")
    result = study.optimizer.tell(trial.number, failed=True)
    close_trial(study, trial, result, study.optimizer.summary())
    return False


def _not_held(trial: TrialRecord) -> Conflict:
    if trial.status != "pending":
        return Conflict(
            "trial_told",
            f"trial: trial {trial.number} is already {trial.status}, so it has no lease. "
            "Ask for the next one.",
        )
    holder = "nobody" if trial.lease_expires_at is None else f"the worker {trial.worker!r}"
    return Conflict(
        "lease_lost",
        f"worker: trial {trial.number} is held by {holder}. If you are evaluating it, go on and "
        "tell the result: it is still accepted. Otherwise ask again.",
    )
