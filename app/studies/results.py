"""A trial's result: writing it, remembering what it replaced, and rebuilding the search on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.storage import trial_queries
from app.storage.trial_queries import TrialRecord
from app.studies.presenting import counted_value, timestamp
from app.studies.transaction import OpenStudy
from app.studies.views import EventKind, EventView
from fsp_core import Result, Summary


@dataclass
class RunningBest:
    """Follows the best value through results, taken in the order they came in."""

    sign: float
    value: float | None = None

    def is_improved_by(self, value: float | None, feasible: bool) -> bool:
        best = math.inf if self.value is None else self.sign * self.value
        if value is None or not feasible or self.sign * value >= best:
            return False
        self.value = value
        return True


def set_result(trial: TrialRecord, result: Result) -> None:
    used = result.x.tolist()
    trial.status = "failed" if result.value is None else "completed"
    trial.value = result.value
    trial.feasible = bool(result.feasible)
    trial.told_x = None if used == trial.x else used
    trial.gradient = None if result.gradient is None else result.gradient.tolist()


def close_trial(study: OpenStudy, trial: TrialRecord, result: Result, after: Summary) -> None:
    """Record a trial's first result, which the optimizer has just taken."""
    set_result(trial, result)
    trial.lease_expires_at = None
    trial.told_at = study.now
    trial.evaluations, trial.step = after.evaluations, after.step
    trial.improved = after.best is not None and after.best.trial == trial.number
    study.keep(trial)


def add_event(
    study: OpenStudy,
    trial: TrialRecord,
    kind: EventKind,
    *,
    about: TrialRecord | None = None,
    message: str | None = None,
) -> None:
    """Put a result into the trial's history: its present one, or that of `about`."""
    about = about or trial
    event: EventView = {
        "event": kind,
        "at": timestamp(study.now),
        "status": about.status,
        "value": counted_value(about),
        "x": about.point,
        "worker": about.told_by or about.worker,
        "message": message or about.message,
        "metadata": None if about is trial else about.metadata,
    }
    trial.history.append(dict(event))
    study.keep(trial)


def rebuild_search(study: OpenStudy) -> None:
    """Give the optimizer every result that still stands, after one of them has changed."""
    best = RunningBest(study.problem.sign)
    improvements = []

    def standing() -> Iterator[Result]:
        for stored in trial_queries.told(study.connection, study.stored.id):
            trial = study.kept.get(stored.number, stored)
            if trial.status == "discarded":
                continue
            if best.is_improved_by(trial.value, trial.feasible):
                improvements.append(trial.number)
            yield Result(
                trial=trial.number,
                x=np.array(trial.point),
                value=trial.value,
                feasible=trial.feasible,
                gradient=None if trial.gradient is None else np.array(trial.gradient),
                earlier=trial.earlier,
            )

    study.optimizer.revise(standing())
    study.improvements = improvements
    for trial in study.kept.values():
        trial.improved = trial.number in improvements
